"""What a score says, as plain records. Positions and lengths count quarter notes."""

import bisect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from rtrumpet.errors import RtrumpetError

LAST_TIME = 0  # among the passes through a repeat, which count from 1
MOST_TIMES = 100
ALL_STAVES = ""  # in place of the number of one staff of a part
_MOST_PLAYED, _LARGEST = 500_000, 1e12
State = TypeVar("State")


class Kind(Enum):
    """What a sign means. The comments describe its value."""

    TEMPO = auto()  # quarter notes a minute
    BEAT_TEMPO = auto()  # beats of the time signature a minute
    NAMED_TEMPO = auto()  # quarter notes a minute, guessed from a word
    MARCH_TEMPO = auto()  # beats a minute, guessed from a word
    TEMPO_RATIO = auto()  # the new tempo over the old
    NAMED_RATIO = auto()  # the same, guessed from a word
    TEMPO_RAMP = auto()  # the ratio that a ritardando or an accelerando reaches
    FORMER_TEMPO = auto()  # 1 for the first of the piece, 2 for the second, or 0 for the latest
    SAME_BEAT = auto()
    SWING = auto()  # the length of a pair of notes, and the first one's share of it
    FERMATA = auto()  # the length of its note

    DYNAMIC = auto()  # its letters
    LEVEL = auto()  # a MIDI velocity
    LEVEL_STEP = auto()  # 1 or -1
    HAIRPIN = auto()  # 1 or -1

    MUTE = auto()  # its name in a controller map, or "" for none
    EFFECT = auto()  # its name
    EFFECT_END = auto()  # its name, or "" for all
    OPEN = auto()  # the circle over a note
    HARMON = auto()  # a sign that tells how far the Harmon mute is covered
    MARK = auto()  # a word that stands for a mark on the next note
    INSTRUMENT = auto()  # a factory preset
    TACET = auto()  # the passes in which the part rests

    SEGNO = auto()  # This and the next three have a name, which may be "".
    CODA = auto()
    DAL_SEGNO = auto()
    TO_CODA = auto()
    DA_CAPO = auto()
    FINE = auto()
    REPEAT_START = auto()
    REPEAT_END = auto()  # how often the section is played, or None if that is not stated
    TIMES = auto()  # the same, as words state it
    REPEAT_AFTER_JUMP = auto()
    ENDING = auto()  # the passes in which it is played
    ENDING_STOP = auto()
    FINAL_BARLINE = auto()

    LINE_END = auto()
    RETURN = auto()  # The music goes back here to the place that is its value.
    UNKNOWN = auto()  # its text


class Sign(NamedTuple):
    kind: Kind
    value: Any = None
    at: float = 0.0
    passes: frozenset[int] = frozenset()  # If there are any, it counts only in those.
    line: str = ""  # names the hairpin or the dashes that show how long it holds
    stop: float | None = None  # where that line ends, once the bars are in the order of playing


@dataclass(slots=True)
class WrittenNote:
    at: float
    length: float  # 0 for a grace note
    pitch: float  # as a MIDI key, with a fraction for a microtone
    voice: str
    staff: str
    marks: set[str]  # mostly by MusicXML's names for articulations and ornaments
    passes: frozenset[int]
    silence: str = ""  # what it is counted as, if it is not to be played
    neighbours: tuple[int, int] = (-2, 2)  # the steps to an ornament's notes below and above
    level: float | None = None
    mute: str | None = None
    instrument: str = ""  # its id in the list of parts
    strokes: int = 0  # of a tremolo
    repetitions: int = 0  # the notes that those strokes stand for
    stolen: float = 0.0  # the share of the next note that a grace note takes


@dataclass(slots=True)
class Bar:
    """One bar of one part. Positions count from its start."""

    number: str
    notes: list[WrittenNote] = field(default_factory=list)
    signs: list[Sign] = field(default_factory=list)
    length: float = 0.0
    meter: float = 4.0  # the length that the time signature asks for
    beat: float = 1.0
    is_pickup: bool = False


class Staff(NamedTuple):
    name: str
    instrument: str | None  # a factory preset, if it is brass
    program: int | None
    instruments: dict[str, str | None]  # all that it lists, by their ids
    bars: list[Bar]


def number(text: str | None, default: float = 0.0) -> float:
    """Raises ValueError for what is no number. Some programs write a decimal comma."""
    try:
        value = float(text.replace(",", ".")) if text and text.strip() else default
    except ValueError:
        value = math.nan
    if not abs(value) < _LARGEST:
        raise ValueError(f"{text!r} is no number that a score can hold")
    return value


def check_count(path: Path, count: float, things: str = "notes") -> None:
    """Repeats multiply what a file holds, so a small one could otherwise fill the memory."""
    if count > _MOST_PLAYED:
        raise RtrumpetError(
            f"{path} has over {_MOST_PLAYED} {things} to play; cut it, or repeat less"
        )


def timeline(
    signs: Iterable[Sign], first: State, changed: Callable[[State, Sign], State]
) -> Callable[[float], State]:
    """Returns the state as a function of place. Where the music goes back, so does the state."""
    places, states = [-1.0], [first]
    for sign in signs:
        if sign.kind is Kind.RETURN:
            states.append(states[bisect.bisect_left(places, sign.value) - 1])
        else:
            states.append(changed(states[-1], sign))
        places.append(sign.at)
    return lambda at: states[bisect.bisect(places, at) - 1]
