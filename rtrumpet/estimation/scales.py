"""Scales by name."""

import re
from collections.abc import Iterable

from rtrumpet.dsp.pitch import note_number
from rtrumpet.errors import RtrumpetError, suggest

SCALES = {
    "chromatic": tuple(range(12)),
    "major": (0, 2, 4, 5, 7, 9, 11),
    "minor": (0, 2, 3, 5, 7, 8, 10),
    "harmonic-minor": (0, 2, 3, 5, 7, 8, 11),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "mixolydian": (0, 2, 4, 5, 7, 9, 10),
    "pentatonic": (0, 2, 4, 7, 9),
    "minor-pentatonic": (0, 3, 5, 7, 10),
    "blues": (0, 3, 5, 6, 7, 10),
}


def pitch_classes(name: str) -> frozenset[int]:
    """`Bb major`, `f#-blues` or `chromatic`, with 0 for C. A key alone is major."""
    words = re.split(r"[\s:_-]+", name.strip().lower())
    key = words.pop(0) if re.fullmatch("[a-g][b#]?", words[0]) else "c"
    kind = "-".join(words) if words else "major"
    if kind not in SCALES:
        raise RtrumpetError(f"there is no scale {name!r}; after the key, {suggest(kind, SCALES)}")
    root = note_number(f"{key.capitalize()}4")
    return frozenset((root + step) % 12 for step in SCALES[kind])


def as_bits(classes: Iterable[int]) -> int:
    return sum(1 << pitch_class for pitch_class in classes)
