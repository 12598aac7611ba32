"""Scala's scales (.scl) and keyboard mappings (.kbm), as the pitch of each key."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rtrumpet.dsp.pitch import STANDARD_A_HZ, note_hz
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.text import open_text
from rtrumpet.midi.key_tuning import tuning_dump

_MOST_BYTES = 1_000_000
_MIDDLE_C = 60
_PITCH = r"-?\d+(\.\d*|/\d+)?"


class KeyboardMapping(NamedTuple):
    keys: range = range(128)
    first_degree_key: int = _MIDDLE_C
    reference_key: int = _MIDDLE_C
    reference_hz: float = note_hz(_MIDDLE_C)
    period_degrees: int = 0  # by which the pattern rises each time; 0 is the scale's own period
    pattern: tuple[int | None, ...] = ()  # empty for a degree on every key


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """The first word of each that is no comment, with its number."""
    with open_text(path, _MOST_BYTES)[0] as file:  # only numbers are read, so a guess is harmless
        for number, line in enumerate(file.read().lstrip("\ufeff").split("\n"), 1):
            if not line.lstrip().startswith("!"):
                yield (
                    number,
                    next(iter(re.sub(r" ?/ ?", "/", " ".join(line.split())).split()), "").partition(
                        "!"
                    )[0],
                )


def _semitones(word: str) -> float:
    if "." in word:
        return float(word) / 100
    numerator, _, denominator = word.partition("/")
    return 12 * (math.log2(int(numerator)) - math.log2(int(denominator or 1)))


def read_scale(path: Path) -> list[float]:
    """Each degree above the first, in semitones. The last is the period."""
    lines, degrees = [line for line in list(_lines(path))[1:] if line[1]], []
    if not (lines and lines[0][1].isdecimal() and len(lines[0][1]) < 9):
        raise RtrumpetError(f"{path} has no count of notes on its second line; give a .scl file")
    count = int(lines[0][1])
    for number, word in lines[1 : count + 1]:
        try:
            degrees.append(_semitones(word))
            if not math.isfinite(degrees[-1]):
                raise ValueError
        except ValueError:
            raise RtrumpetError(
                f"{path}, line {number}: {word!r:.40} is no pitch; write cents as 701.96, "
                "or a ratio as 3/2"
            ) from None
    if not 0 < count == len(degrees):
        raise RtrumpetError(f"{path} states {count} notes and has {len(degrees)}; list one or more")
    if extra := sum(bool(re.fullmatch(_PITCH, word)) for _, word in lines[count + 1 :]):
        log.warning(
            f"{path} states {count} notes and has {count + extra}, so the last were left out; "
            "correct the count on its second line"
        )
    return degrees


def read_mapping(path: Path) -> KeyboardMapping:
    words = [word for _, word in _lines(path) if word]
    try:
        size, first, last, degree_key, reference_key = map(int, words[:5])
        reference_hz, period = float(words[5]), int(words[6])
        given = [None if word.lower() == "x" else int(word) for word in words[7 : 7 + size]]
        numbers = size, degree_key, reference_key, period, *filter(None, given)
        if not (size >= 0 and max(map(abs, numbers)) < 10_000 and 0 < reference_hz < math.inf):
            raise ValueError
    except (ValueError, IndexError):
        raise RtrumpetError(
            f"{path} is no keyboard mapping; give a .kbm file, with seven numbers and then the keys"
        ) from None
    pattern = (*given, *[None] * (size - len(given)))
    keys = range(first, last + 1)
    return KeyboardMapping(keys, degree_key, reference_key, reference_hz, period, pattern)


def key_pitches(degrees: list[float], mapping: KeyboardMapping) -> list[float | None]:
    """As MIDI note numbers. None is a key that the mapping leaves out."""

    def height(degree: int) -> float:
        periods, step = divmod(degree, len(degrees))
        return periods * degrees[-1] + (degrees[step - 1] if step else 0.0)

    def above_first(key: int) -> float | None:
        if not mapping.pattern:
            return height(key - mapping.first_degree_key)
        repeats, place = divmod(key - mapping.first_degree_key, len(mapping.pattern))
        degree, period = mapping.pattern[place], height(mapping.period_degrees or len(degrees))
        return None if degree is None else repeats * period + height(degree)

    if (reference := above_first(mapping.reference_key)) is None:
        raise RtrumpetError("the keyboard mapping leaves out its reference key; give that a degree")
    first = 69 + 12 * math.log2(mapping.reference_hz / STANDARD_A_HZ) - reference
    heights = (above_first(key) if key in mapping.keys else None for key in range(128))
    return [None if x is None else first + x for x in heights]


def read_tuning(scale: Path | None, mapping: Path | None) -> bytes:
    """As a MIDI message. Without a scale, the mapping is of twelve equal semitones."""
    degrees = read_scale(scale) if scale else list(map(float, range(1, 13)))
    pitches = key_pitches(degrees, read_mapping(mapping) if mapping else KeyboardMapping())
    pitches = [x if x is not None and 0 <= x < 128 else None for x in pitches]
    if count := pitches.count(None):
        log.info(f"{mapping or scale} gives {count} keys no pitch in range, so they keep their own")
    return tuning_dump(pitches)
