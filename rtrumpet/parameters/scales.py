"""Scales by name."""

import re

import numpy as np

from rtrumpet.dsp.pitch import note_number
from rtrumpet.errors import RtrumpetError, suggest
from rtrumpet.parameters.table import PARAMETERS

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
# For each choice of `follower.scale`, a bit for each of its notes when it starts on C.
SCALE_BITS = np.array(
    [sum(1 << step for step in SCALES.get(x, ())) for x in PARAMETERS["follower.scale"].choices]
)


def key_and_scale(name: str) -> tuple[int, str]:
    """Of `Bb major`, `f#-blues` or `chromatic`, with 0 for C. A key alone is major."""
    words = re.split(r"[\s:_-]+", name.strip().lower())
    key = words.pop(0) if re.fullmatch("[a-g][b#]?", words[0]) else "c"
    kind = "-".join(words) if words else "major"
    if kind not in SCALES:
        raise RtrumpetError(f"there is no scale {name!r}; after the key, {suggest(kind, SCALES)}")
    return note_number(f"{key.capitalize()}4") % 12, kind
