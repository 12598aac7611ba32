"""A followed or resynthesised sound as a take: notes, breath and bend, with gain and colour."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.files.midi.take_events import FORMAT, take_event
from rtrumpet.files.performance import TimedMidi
from rtrumpet.files.presets.folders import stored_name
from rtrumpet.files.presets.standalone import standalone_table
from rtrumpet.midi.generators.transcriber import Transcriber
from rtrumpet.model.gesture import COLOUR_BANDS, GAIN_RANGE_DB
from rtrumpet.player.embouchure import tuning_semitones
from rtrumpet.preset import Preset
from rtrumpet.rendering.steps import transcribe

_SENDER = "microphone"
_TONE_S = 0.02
_LEAST_EFFORT = 0.07  # that breath can ask for
_BEYOND_DB_PER_EFFORT = 20.0
Add = Callable[[str | None, bytes, float], None]  # It takes a sender, a message and its time.


class MicrophoneTake:
    """Each part has a channel of its own."""

    def __init__(self, add: Add, parts: int, step_s: float = HOP_S) -> None:
        self._add_event, self._transcribers = add, [Transcriber(step_s) for _ in range(parts)]
        self._tone_s: float | None = None

    def hear(self, reports: Iterable[Any], preset: Preset) -> None:
        """Each is like a `Report`. The notes are stored as a controller would have sent them."""
        player = preset.player
        semitones = player.transpose_semitones + tuning_semitones(player.tuning_hz)
        for time_s, part, pitch, _, is_attack, effort, gain_db, colour_db in reports:
            blown = min(max(effort, _LEAST_EFFORT), 1)
            is_due = self._tone_s is None or is_attack or time_s > self._tone_s + _TONE_S
            if is_due and part == 0 and not math.isnan(pitch):
                gain_db = max(gain_db + _BEYOND_DB_PER_EFFORT * (effort - blown), GAIN_RANGE_DB[0])
                self._add_tone(min(gain_db, GAIN_RANGE_DB[1]), colour_db.round(1).tolist(), time_s)
                self._tone_s = time_s
            messages = transcribe(self._transcribers[part], pitch - semitones, blown, is_attack)
            self._add(part, messages, time_s)

    def finish(self, time_s: float) -> None:
        """The trumpet goes back to MIDI."""
        if self._tone_s is not None:
            for part, transcriber in enumerate(self._transcribers):
                self._add(part, transcriber.finish(), time_s)
            self._add_tone(0, [0.0] * COLOUR_BANDS, time_s)
            self._tone_s = None

    def _add_tone(self, gain_db: float, colour_db: list[float], time_s: float) -> None:
        self._add_event(None, take_event("tone", gain=round(gain_db, 1), colour=colour_db), time_s)

    def _add(self, part: int, messages: list[bytes], time_s: float) -> None:
        for status, *data in messages:
            self._add_event(_SENDER, bytes([status | part, *data]), time_s)


def resynthesis_take(tables: Iterable[Any], preset: Preset, source: str) -> Iterator[TimedMidi]:
    """From tables of `Step`. `source` is the name or the file from which the preset came."""
    table = standalone_table(replace(preset, controller="default"), source)
    fields = {"preset": stored_name(source), "table": table, "settings": {}}
    first = take_event("take", format=FORMAT, parts=1, **fields)
    events, count = [TimedMidi(0.0, first)], 0
    take = MicrophoneTake(lambda _, x, time_s: events.append(TimedMidi(time_s, x)), 1, FRAME_S)
    for steps in tables:
        times_s, count = FRAME_S * (count + np.arange(len(steps))), count + len(steps)
        pitches, body = np.where(steps.is_sounding, steps.pitch, np.nan), steps.body
        columns = times_s, np.zeros(len(steps), int), pitches, steps.breath, steps.is_attack
        plain = (x.tolist() for x in (*columns, steps.effort, body.gain_db))
        take.hear(zip(*plain, body.colour_db, strict=True), preset)
        yield from events
        events.clear()
    take.finish(count * FRAME_S)
    yield from events
