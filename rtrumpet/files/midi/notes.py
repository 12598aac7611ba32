"""Keeping count of the notes of a MIDI file."""

import re
from collections import Counter
from collections.abc import Iterable

from rtrumpet.midi.messages import CONTROL_CHANGE, NOTE_ON

_DRUM_CHANNEL = 9
_BANK_SELECT, _GM2_DRUM_BANK, _GM2_MELODY_BANK = 0, 120, 121
_ENDING_COMMANDS = (120, 123, 124, 125, 126, 127)
_MPE_ANNOUNCEMENTS = (b"\xb0\x64\x06", b"\xbf\x64\x06")
_GS_RHYTHM_PART = re.compile(rb"\xf0\x41.\x42\x12\x40[\x10-\x1f]\x15.", re.DOTALL)
GS_PART_CHANNELS = (9, *range(9), *range(10, 16))

Key = tuple[int, int, int]  # a channel from 0, a note and a track


class Notes:
    """Which notes of a port sound. Drums and the ends of overlapped repetitions are left out."""

    def __init__(self, skips_drums: bool, unended: Iterable[Key] = ()) -> None:
        self.sounding: Counter[Key] = Counter()
        self.drum_notes = 0
        self._skips_drums, self._unended = skips_drums, set(unended)
        self._is_drums = [number == _DRUM_CHANNEL for number in range(16)]

    def hear_setup(self, message: bytes) -> None:
        if message in _MPE_ANNOUNCEMENTS:
            self._is_drums[_DRUM_CHANNEL] = False
        elif message[0] & 0xF0 == CONTROL_CHANGE:
            channel = message[0] & 15
            if message[1] == _BANK_SELECT and message[2] in (_GM2_DRUM_BANK, _GM2_MELODY_BANK):
                self._is_drums[channel] = message[2] == _GM2_DRUM_BANK
            elif message[1] in _ENDING_COMMANDS:
                self.sounding = Counter({k: n for k, n in self.sounding.items() if k[0] != channel})
        elif _GS_RHYTHM_PART.match(message):
            self._is_drums[GS_PART_CHANNELS[message[6] & 15]] = message[8] > 0

    def is_played(self, message: bytes, track: int) -> bool:
        key = message[0] & 15, message[1], track
        if is_note_on(message):
            if self._skips_drums and self._is_drums[key[0]]:
                self.drum_notes += 1
                return False
            self.sounding[key] += 1
            return True
        # A key that lacks an end would hang from there on, if each start waited for its own.
        self.sounding[key] = 0 if key in self._unended else max(self.sounding[key] - 1, 0)
        return not self.sounding[key]


def is_note_on(message: bytes) -> bool:
    return message[0] & 0xF0 == NOTE_ON and message[2] > 0
