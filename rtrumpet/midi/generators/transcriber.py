"""A pitch and a breath become the MIDI that a wind controller would send, on channel 1."""

import math

from rtrumpet.midi.messages import BREATH_CONTROLLER, CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PITCH_BEND

BEND_RANGE_SEMITONES = 2
_LEAST_BREATH = 3  # just above the default map's gate
_BEND_RANGE_RPN = ((101, 0), (100, 0), (6, BEND_RANGE_SEMITONES), (38, 0), (101, 127), (100, 127))
_UPDATE_S = 0.008  # for each of bend and breath: a quarter of a cable's rate together
_BEND_HYSTERESIS, _BREATH_HYSTERESIS = 20, 0.7  # in MIDI steps; the first is half a cent
_NOTE_HYSTERESIS_SEMITONES = 0.75
_CENTRE_S = 0.08  # slow enough to look through a vibrato
_LEAP_SEMITONES_PER_S = 25.0
_LONGEST_LEAP_S = 0.03
_SHORTEST_NOTE_S = 0.024


def _breath_message(value: int) -> bytes:
    return bytes([CONTROL_CHANGE, BREATH_CONTROLLER, value])


class Transcriber:
    """Causal, for one performance. `step_s` is the time from one call of `hear` to the next."""

    def __init__(self, step_s: float = 0.004) -> None:
        self._step_s, self._calls_per_update = step_s, max(round(_UPDATE_S / step_s), 1)
        self._calls = 0
        self._note: int | None = None
        self._bend, self._breath = -_BEND_HYSTERESIS - 1, 0  # so that the first bend is sent
        self._pitch = self._centre = self._leap_s = 0.0
        self._note_age_s = math.inf
        self._owes_attack = False

    def hear(self, pitch: float | None, breath: float, is_attack: bool) -> list[bytes]:
        """`pitch` is a fractional MIDI note, or None in a rest. `breath` goes from 0 to 1."""
        messages = [] if self._calls else self._prelude()
        self._calls += 1
        self._note_age_s += self._step_s
        if pitch is None or not 0 <= pitch <= 127:
            return messages + self.finish()
        level = min(127 * breath, 127) if 127 * breath > _LEAST_BREATH else _LEAST_BREATH
        is_slur = self._has_moved_on(pitch)
        if self._note_age_s < _SHORTEST_NOTE_S:
            # An attack this early is the note's own, unless it brings another note.
            self._owes_attack |= is_attack and is_slur
        elif self._note is None or is_attack or self._owes_attack:
            return messages + self.finish() + self._begin(pitch, level)
        elif is_slur:
            old_note = bytes([NOTE_OFF, self._note, 0])
            return [*self._begin(pitch, level), old_note]
        if self._note is not None and self._calls % self._calls_per_update == 0:
            is_leaping = 0 < self._leap_s < _LONGEST_LEAP_S
            messages += [] if is_leaping else self._bend_to(pitch - self._note)
            messages += self._blow(level)
        return messages

    def finish(self) -> list[bytes]:
        """End the note that sounds, if any."""
        note, self._note, self._breath, self._owes_attack = self._note, None, 0, False
        return [] if note is None else [_breath_message(0), bytes([NOTE_OFF, note, 0])]

    def _prelude(self) -> list[bytes]:
        return [*(bytes([CONTROL_CHANGE, *pair]) for pair in _BEND_RANGE_RPN), _breath_message(0)]

    def _has_moved_on(self, pitch: float) -> bool:
        """A leap counts once it lands, so the notes that it passes are not played."""
        is_fast = abs(pitch - self._pitch) > _LEAP_SEMITONES_PER_S * self._step_s
        self._pitch = pitch
        self._centre += (pitch - self._centre) * min(self._step_s / _CENTRE_S, 1)
        if self._note is None or abs(pitch - self._note) <= _NOTE_HYSTERESIS_SEMITONES:
            self._leap_s = 0.0
            return False
        if is_fast:
            self._leap_s += self._step_s
        if self._leap_s:
            return not is_fast or self._leap_s >= _LONGEST_LEAP_S
        has_drifted = abs(self._centre - self._note) > _NOTE_HYSTERESIS_SEMITONES
        return has_drifted or abs(pitch - self._note) > BEND_RANGE_SEMITONES

    def _begin(self, pitch: float, level: float) -> list[bytes]:
        self._note, self._centre, self._note_age_s, self._leap_s = round(pitch), pitch, 0.0, 0.0
        note_on = bytes([NOTE_ON, self._note, round(level)])
        return [*self._bend_to(pitch - self._note), *self._blow(level), note_on]

    def _bend_to(self, semitones: float) -> list[bytes]:
        bend = min(max(round(8192 * (1 + semitones / BEND_RANGE_SEMITONES)), 0), 16383)
        if abs(bend - self._bend) <= _BEND_HYSTERESIS:
            return []
        self._bend = bend
        return [bytes([PITCH_BEND, bend & 127, bend >> 7])]

    def _blow(self, level: float) -> list[bytes]:
        if abs(level - self._breath) < _BREATH_HYSTERESIS:
            return []
        self._breath = round(level)
        return [_breath_message(self._breath)]
