"""What every kind of input file comes down to."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from rtrumpet.errors import RtrumpetError, suggest
from rtrumpet.model.gesture import Gesture
from rtrumpet.model.mute_designs import MUTE_NAMES

INSTRUMENT_KEYS = ("preset", "mute")
DEFAULT_INSTRUMENT: Mapping[str, str] = MappingProxyType({})
MOST_GESTURE_BYTES = 4e9
MOST_EVENTS_PER_S = 200_000  # events wait in memory until their time comes


class TimedMidi(NamedTuple):
    time_s: float
    message: bytes


class Repeatable:
    """MIDI events that are made afresh each time that they are read."""

    def __init__(self, make: Callable[[], Iterator[TimedMidi]]) -> None:
        self._make = make

    def __iter__(self) -> Iterator[TimedMidi]:
        return self._make()


class SongEvent(NamedTuple):
    time_s: float
    track: int  # from 1
    port: int
    message: bytes  # a meta event is its two type bytes and its data


class Song(NamedTuple):
    """MIDI with its tracks, ports and names, from which the parts can be told apart."""

    events: Callable[[], Iterator[SongEvent]]
    left_out: Mapping[str, int]  # how many of each kind of thing, named in the singular
    is_score: bool = False  # it is then meant for the map `score`
    # By track, the words and signs that were not understood, with their first bar's place and name.
    unknown: Mapping[int, Mapping[str, tuple[int, str]]] = MappingProxyType({})
    guessed_tempi: Mapping[str, float] = MappingProxyType({})  # in quarters a minute, by bar


class Performance(NamedTuple):
    """Events in order of time, read as they are played, so that length costs no memory."""

    events: Iterable[TimedMidi | Gesture]  # MIDI can be read again, and gestures only once
    duration_s: float
    instrument: Mapping[str, str] = DEFAULT_INSTRUMENT  # the choices that the file was made with
    is_gestures: bool = False  # set by the readers of gesture files
    is_take: bool = False  # MIDI that was recorded live, with the events of `take_events.py`
    song: Song | None = None  # of any other MIDI


def check_instrument(instrument: Mapping[str, str]) -> None:
    """What passes fits on one line, and no spreadsheet takes it for a number or a formula."""
    for key, value in instrument.items():
        if key not in INSTRUMENT_KEYS:
            raise RtrumpetError(f"{key!r} cannot be stored; {suggest(key, INSTRUMENT_KEYS)}")
        if key == "mute" and value not in MUTE_NAMES:
            raise RtrumpetError(f"there is no mute {value!r}; {suggest(value, MUTE_NAMES)}")
        if re.search("[\0-\x1f\ud800-\udfff]", value):
            raise RtrumpetError(f"the preset {value!r} has unprintable characters; rename it")
        if not (re.fullmatch(r"[A-Za-z][\w-]*", value) or Path(value).is_absolute()):
            raise RtrumpetError(f"cannot store the preset {value!r}; give its absolute path")


def too_dense(path: Path, time_s: float) -> RtrumpetError:
    return RtrumpetError(
        f"{path} has over {MOST_EVENTS_PER_S} events in a second, at {time_s:g} s; thin them out"
    )


def checked_performance(
    path: Path,
    first_pass: Iterable[Gesture],
    gestures: Iterable[Gesture],
    instrument: Mapping[str, str],
) -> Performance:
    """Reads the whole file first, so that a fault at its end wastes no rendering."""
    duration_s, counted_from_s = None, -1.0
    for index, gesture in enumerate(first_pass):
        duration_s = gesture.time_s
        if index % MOST_EVENTS_PER_S == 0:
            if duration_s < counted_from_s + 1:
                raise too_dense(path, duration_s)
            counted_from_s = duration_s
    if duration_s is None:
        raise RtrumpetError(f"{path} has no rows below its header; add at least two")
    return Performance(gestures, duration_s, instrument, is_gestures=True)
