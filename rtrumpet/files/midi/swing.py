"""Swinging the eighth notes of a MIDI file."""

import itertools
import operator
from collections.abc import Iterable, Iterator

from rtrumpet.files.midi.notes import is_note_on
from rtrumpet.midi.messages import SYSTEM_EXCLUSIVE

SWUNG_SHARE = 2 / 3  # of a beat, for the first of its two notes
_OFF_GRID = 0.07  # of a beat. A note that starts further than this from an eighth is no eighth.
_TIME_SIGNATURE, _QUARTER = b"\xff\x58", 2

Message = tuple[float, int, bytes]  # with its tick and its track


def swung(messages: Iterable[Message], ticks_per_beat: int) -> Iterator[Message]:
    """A beat in which a channel has triplets or shorter notes stays as it is, as 6/8 time does."""
    is_simple = True
    for beat, group in itertools.groupby(messages, lambda x: x[0] // ticks_per_beat):
        timed = [(tick / ticks_per_beat - beat, track, message) for tick, track, message in group]
        uneven = set()
        for phase, track, message in timed:
            if message.startswith(_TIME_SIGNATURE) and len(message) > 3:
                is_simple = message[3] <= _QUARTER
            elif is_note_on(message) and abs(phase - round(2 * phase) / 2) > _OFF_GRID:
                uneven.add((track, message[0] & 15))
        moved = []
        for phase, track, message in timed:
            is_kept = message[0] < SYSTEM_EXCLUSIVE and (track, message[0] & 15) in uneven
            delay = (2 * SWUNG_SHARE - 1) * min(phase, 1 - phase) * (is_simple and not is_kept)
            moved.append(((beat + phase + delay) * ticks_per_beat, track, message))
        yield from sorted(moved, key=operator.itemgetter(0))
