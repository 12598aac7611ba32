"""Playing a performance on an engine, as fast as the machine allows."""

from collections.abc import Iterator

from rtrumpet.files.performance import Performance
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S, Gesture
from rtrumpet.native.compiler import Samples
from rtrumpet.preset import Preset
from rtrumpet.rendering.trumpet import (
    CLOSING_S,
    TAIL_S,
    Trumpet,
    room_tail_s,
    stereo_blocks,
    tail_s,
)

_BLOCK_FRAMES = 131_072  # The engine waits for Python between two blocks.


def sound_duration_s(performance: Performance, preset: Preset) -> float:
    return performance.duration_s + (
        TAIL_S + room_tail_s(preset) if performance.is_gestures else tail_s(preset)
    )


def _send_events(trumpet: Trumpet, performance: Performance, duration_s: float) -> Iterator[int]:
    """Gives the size of each block once its events are sent."""
    done, event = 0, None
    for event in performance.events:
        if isinstance(event, Gesture):
            trumpet.send_gesture(event)
        else:
            trumpet.send_midi(event.message, event.time_s)
        while done + _BLOCK_FRAMES < event.time_s * trumpet.rate_hz:
            yield _BLOCK_FRAMES
            done += _BLOCK_FRAMES
    if isinstance(event, Gesture):
        closed_s = min(event.time_s + CLOSING_S, LONGEST_PERFORMANCE_S)
        trumpet.send_gesture(event._replace(time_s=closed_s, tongue=1.0))
    frames = round(duration_s * trumpet.rate_hz)
    for start in range(done, frames, _BLOCK_FRAMES):
        yield min(_BLOCK_FRAMES, frames - start)


def play_blocks(trumpet: Trumpet, performance: Performance, duration_s: float) -> Iterator[Samples]:
    """The whole performance, from a trumpet that stands at time 0."""
    return stereo_blocks(trumpet, _send_events(trumpet, performance, duration_s))
