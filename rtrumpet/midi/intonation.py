"""Just intonation: a chord's root stays tempered, and the other notes are pure above it."""

import numpy as np

from rtrumpet.native.compiler import subroutine

# How strongly each interval above a note suggests that it is the root (after Parncutt 1988).
_ROOT_SUPPORT = np.array([10, 0, 1, 1, 3, 0, 0, 5, 0, 0, 2, 0])
_RATIOS = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 7 / 5, 3 / 2, 8 / 5, 5 / 3, 7 / 4, 15 / 8)
_PURE_SEMITONES = 12 * np.log2(_RATIOS) - np.arange(12)
_MINOR_THIRD, _MAJOR_THIRD, _SEVENTH = 3, 4, 10


@subroutine
def _has(chord: int, note: int) -> bool:
    return chord & (1 << note % 12) != 0


@subroutine
def _root(chord: int) -> int:
    root, most = 0, 0
    for note in range(12):
        support = 0
        for interval in range(12 if _has(chord, note) else 0):
            support += _ROOT_SUPPORT[interval] * _has(chord, note + interval)
        if support > most:
            root, most = note, support
    return root


@subroutine
def just_semitones(chord: int, note: int) -> float:
    """How far a note moves in a chord, which has a bit for each of its pitch classes."""
    root = _root(chord)
    interval = (note - root) % 12
    is_minor = _has(chord, root + _MINOR_THIRD) and not _has(chord, root + _MAJOR_THIRD)
    if interval == _SEVENTH and is_minor:  # a pure fifth above the third
        return float(_PURE_SEMITONES[_MINOR_THIRD] + _PURE_SEMITONES[7])
    return float(_PURE_SEMITONES[interval])
