"""Gestures at another tempo. Each note starts on time, and keeps the speed of its two ends."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rtrumpet.gestures.notes import is_valve
from rtrumpet.model.gesture import Gesture

_ONSET_S = 0.04  # of a note, after the tongue or the valve has moved
_STOP_S = 0.016  # of a rest, so that the last note dies before the next
_QUICK_TONGUE_S = 0.1  # for its whole travel
_MOST_TRANSIENT_SHARE = 0.75  # of a note that is squeezed
_MOST_STEPS = 2000


class _Step(NamedTuple):
    to: Gesture
    duration_s: float
    is_transient: bool


def _retimed(steps: list[_Step], factor: float) -> Iterator[Gesture]:
    """The first step starts on time and the last ends on time."""
    if not steps:
        return
    transient_s = sum(step.duration_s for step in steps if step.is_transient)
    sustain_s = sum(step.duration_s for step in steps if not step.is_transient)
    span_s, end_s = factor * (transient_s + sustain_s), factor * steps[-1].to.time_s
    transient_factor = sustain_factor = factor
    if transient_s and sustain_s:
        transient_factor = min(1, max(factor, _MOST_TRANSIENT_SHARE * span_s / transient_s))
        sustain_factor = (span_s - transient_factor * transient_s) / sustain_s
    time_s = end_s - span_s
    for step in steps:
        time_s += step.duration_s * (transient_factor if step.is_transient else sustain_factor)
        yield step.to._replace(time_s=min(time_s, end_s))


def _notes(gestures: Iterable[Gesture]) -> Iterator[list[_Step]]:
    """The steps from the start of one note to that of the next."""
    steps: list[_Step] = []
    last, onset_ends_s, stop_ends_s = None, -1.0, -1.0
    for gesture in gestures:
        last = last or gesture
        step_s, closing = gesture.time_s - last.time_s, gesture.tongue - last.tongue
        is_tongued = abs(closing) * _QUICK_TONGUE_S > step_s
        if is_tongued and closing > 0:
            onset_ends_s, stop_ends_s = -1.0, gesture.time_s + _STOP_S
        elif is_tongued or (is_valve(last, gesture) and gesture.tongue < 0.5):
            if last.time_s > onset_ends_s:
                yield steps
                steps = []
            onset_ends_s = gesture.time_s + _ONSET_S
        steps.append(_Step(gesture, step_s, gesture.time_s <= max(onset_ends_s, stop_ends_s)))
        if len(steps) == _MOST_STEPS:
            yield steps[: _MOST_STEPS // 2]
            steps = steps[_MOST_STEPS // 2 :]
        last = gesture
    yield steps


def stretched(gestures: Iterable[Gesture], factor: float) -> Iterator[Gesture]:
    time_s = 0.0
    for steps in _notes(gestures):
        for gesture in _retimed(steps, factor):
            time_s = max(time_s, gesture.time_s)  # against rounding
            yield gesture._replace(time_s=time_s)
