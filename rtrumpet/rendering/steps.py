"""The estimator's steps as gestures, as MIDI, and as news of the octave."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from rtrumpet.errors import log
from rtrumpet.gestures.table import from_table
from rtrumpet.midi.generators.transcriber import Transcriber
from rtrumpet.model.gesture import Gesture

BREATH_CURVE = 0.7  # of the default controller map, which this undoes


def _points(tables: Iterable[Any], step_s: float) -> Iterator[Gesture]:
    count, last = 0, None
    for steps in tables:
        times_s = np.rint(1000 * (count + np.arange(len(steps))) * step_s) / 1000
        count += len(steps)
        table = np.column_stack([times_s, *(steps.body[name] for name in Gesture._fields[1:])])
        for is_jump, point in zip(steps.is_jump, from_table(table), strict=True):
            if is_jump and last:
                yield point._replace(
                    time_s=last.time_s, gain_db=last.gain_db, colour_db=last.colour_db
                )
            yield point
            last = point


def as_gestures(tables: Iterable[Any], step_s: float) -> Iterator[Gesture]:
    """The steps as gestures. Of a run of equal ones, only the first and the last are kept."""
    held, given = None, None
    for point in _points(tables, step_s):
        if given and point[1:] == given[1:]:
            held = point
            continue
        if held:
            yield held
        held, given = None, point
        yield point
    if held:
        yield held


def transcribe(
    transcriber: Transcriber, pitch: float, breath: float, is_attack: bool
) -> list[bytes]:
    """The MIDI messages for one step. A pitch of NaN is a rest."""
    return transcriber.hear(pitch, breath ** (1 / BREATH_CURVE), is_attack)


def as_midi(tables: Iterable[Any], step_s: float) -> Iterator[tuple[float, bytes]]:
    transcriber, count = Transcriber(step_s), 0
    for steps in tables:
        pitches = np.where(steps.is_sounding, steps.pitch, np.nan)
        for step in zip(
            pitches.tolist(), steps.breath.tolist(), steps.is_attack.tolist(), strict=True
        ):
            yield from ((count * step_s, message) for message in transcribe(transcriber, *step))
            count += 1
    yield from ((count * step_s, message) for message in transcriber.finish())


def describe_octaves(octaves: int) -> str:
    if octaves == 0:
        return "the melody is played in its own octave"
    size = "an octave" if abs(octaves) == 1 else f"{abs(octaves)} octaves"
    return f"the melody is played {size} {'higher' if octaves > 0 else 'lower'}"


class OctaveReporter:
    """Says where the octave changes, in tables of steps that follow one another."""

    def __init__(self, name: str, step_s: float, chosen_octaves: int | None) -> None:
        self._name, self._step_s, self._count = name, step_s, 0
        self._octaves = chosen_octaves or 0

    def hear(self, steps: Any) -> None:
        sounding = np.flatnonzero(steps["is_sounding"])
        for index in sounding[np.diff(steps["octaves"][sounding], prepend=self._octaves) != 0]:
            self._octaves, time_s = (
                int(steps["octaves"][index]),
                (self._count + index) * self._step_s,
            )
            log.info(f"{self._name}: from {time_s:.1f} s, {describe_octaves(self._octaves)}")
        self._count += len(steps)
