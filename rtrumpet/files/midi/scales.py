"""The scale tunings of Roland's GS and Yamaha's XG, as those of the MIDI Tuning Standard."""

import re

from rtrumpet.files.midi.notes import GS_PART_CHANNELS
from rtrumpet.midi.key_tuning import scale_tuning

# The part, the address of the first note, and the values from there on.
_GS = re.compile(rb"\xf0\x41.\x42\x12\x40([\x10-\x1f])([\x40-\x4b])(.+).\xf7", re.DOTALL)
_XG = re.compile(rb"\xf0\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])([\x41-\x4c])(.+)\xf7", re.DOTALL)
_GS_C, _XG_C, _IN_TUNE = 0x40, 0x41, 64


class Scales:
    """Of one port. It keeps them, as a message may set a single note."""

    def __init__(self) -> None:
        self._values = [bytearray([_IN_TUNE] * 12) for _ in range(16)]

    def standard(self, message: bytes) -> bytes:
        """Any other message is returned as it is."""
        if found := _GS.fullmatch(message):
            channel, first = GS_PART_CHANNELS[found[1][0] & 15], found[2][0] - _GS_C
        elif found := _XG.fullmatch(message):
            channel, first = found[1][0], found[2][0] - _XG_C
        else:
            return message
        values = found[3][: 12 - first]
        self._values[channel][first : first + len(values)] = values
        return scale_tuning(1 << channel, bytes(self._values[channel]))
