"""Rendering: a performance played as fast as the machine allows."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from rtrumpet.effects.hosting.offline import with_effects
from rtrumpet.engine.engine import DEFAULT_RATE_HZ, check_rate
from rtrumpet.errors import RtrumpetError
from rtrumpet.files.gestures.formats import read_performance
from rtrumpet.files.performance import Performance
from rtrumpet.files.presets.loading import load_controller_map, load_instrument, load_preset
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S, Gesture, check_gesture
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Samples
from rtrumpet.rendering.moved_notes import report_moved_notes
from rtrumpet.rendering.take import Choices, play_take
from rtrumpet.rendering.trumpet import CLOSING_S, TAIL_S, NameOrPath, Trumpet, stereo_blocks, tail_s
from rtrumpet.scores.phrasing import phrased

_BLOCK_FRAMES = 65_536


def sound_duration_s(performance: Performance, preset: Preset) -> float:
    return performance.duration_s + (TAIL_S if performance.is_gestures else tail_s(preset))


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


def play_blocks(
    trumpet: Trumpet, performance: Performance, duration_s: float, source: Path | None = None
) -> Iterator[Samples]:
    """The whole performance, from a trumpet that stands at time 0.

    Of a `source` file, it reports the notes that it moved.
    """
    yield from stereo_blocks(trumpet, _send_events(trumpet, performance, duration_s))
    if source:
        report_moved_notes(source, trumpet._engine, trumpet._preset)


def render(
    source: NameOrPath | Iterable[Gesture],
    preset: Preset | NameOrPath | None = None,
    *,
    rate_hz: int = DEFAULT_RATE_HZ,
    controller_map: NameOrPath | None = None,
    track: int | None = None,
    channel: int | None = None,
) -> Samples:
    """A MIDI file, a gesture file or a sequence of gestures, as `[frames, 2]` from time 0.

    Without a preset, it plays the one that the file names, or else the default.
    """
    if isinstance(source, str | os.PathLike):
        performance = read_performance(Path(source), track, channel)
        if performance.is_take:
            chosen = preset if preset is None or isinstance(preset, Preset) else load_preset(preset)
            choices = Choices(chosen, controller_map)
            blocks = play_take(Path(source), performance, choices, check_rate(rate_hz))
            return np.concatenate(list(blocks))
        if not isinstance(preset, Preset):
            preset = load_instrument(Path(source), performance.instrument, preset)
        mapping = load_controller_map(controller_map or preset.controller)
        performance, _ = phrased(performance, preset, mapping)
    else:
        gestures = [Gesture(*gesture) for gesture in source]
        if not gestures:
            raise RtrumpetError("there are no gestures to render; give at least two")
        check_gesture(gestures[-1], 0.0)
        performance = Performance(gestures, gestures[-1].time_s, is_gestures=True)
    if not isinstance(preset, Preset):
        preset = load_preset("default" if preset is None else preset)
    trumpet = Trumpet(preset, rate_hz=rate_hz, controller_map=controller_map)
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    dry = play_blocks(trumpet, performance, sound_duration_s(performance, preset), path)
    return np.concatenate(list(with_effects(dry, preset.effects, trumpet.rate_hz)))
