"""The parts of a song: whose notes they are, and what their controllers do."""

import functools
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from rtrumpet.files.midi.part_events import PART_EVENT, ScorePart, score_part
from rtrumpet.files.midi.reader import INSTRUMENT_NAME
from rtrumpet.files.performance import Song
from rtrumpet.files.text import text_of
from rtrumpet.midi.device import MPE_TIMBRE_CONTROLLER
from rtrumpet.midi.map_table import AFTERTOUCH
from rtrumpet.midi.messages import (
    ALL_SOUND_OFF,
    CONTROL_CHANGE,
    KEY_PRESSURE,
    NOTE_ON,
    PITCH_BEND,
    PROGRAM_CHANGE,
    RPN_FINE,
    SYSTEM_EXCLUSIVE,
    ends_notes,
)
from rtrumpet.scores.parts.controllers import ChannelControllers
from rtrumpet.scores.parts.instruments import (
    MUTED_TRUMPET,
    PRESETS,
    Description,
    instrument_by_program,
    instruments_of,
)

Address = tuple[int, int]  # a port, and a channel from 0
_REST_S = 0.1
_MPE_ZONE = 6
_LONGEST_NAME = 60


@dataclass(slots=True)
class PartNote:
    serial: int  # its place among all the song's notes
    start_s: float
    stop_s: float
    key: int


@dataclass(eq=False)
class Part:
    """The notes of one track on one channel, under programs of one kind."""

    track: int
    address: Address
    program: int | None
    number: int = 0  # The players and instruments of one staff of a score share theirs.
    name: str = ""
    instrument: str | None = None  # a factory preset, if it is brass
    notes: list[PartNote] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.name or f"part {self.number}"

    @property
    def middle_key(self) -> int:
        return sorted(note.key for note in self.notes)[len(self.notes) // 2]


def _phrases_s(notes: Iterable[PartNote]) -> list[tuple[float, float]]:
    phrases_s: list[tuple[float, float]] = []
    for note in sorted(notes, key=lambda note: note.serial):
        if phrases_s and note.start_s < phrases_s[-1][1] + _REST_S:
            phrases_s[-1] = phrases_s[-1][0], max(phrases_s[-1][1], note.stop_s)
        else:
            phrases_s.append((note.start_s, note.stop_s))
    return phrases_s


def _track_names(events: list[tuple[int, bytes]]) -> defaultdict[int, list[str]]:
    """All are decoded together, as one name is too short to tell its encoding by."""
    data = b"\n".join(re.sub(b"[\0\n]", b" ", message[2:]) for _, message in events)
    lines, names = text_of(data, "the song's text").split("\n"), defaultdict[int, list[str]](list)
    for (track, message), line in zip(events, lines, strict=False):
        if name := " ".join(line.split()).strip(":")[:_LONGEST_NAME]:
            names[track].insert(len(names[track]) * message.startswith(INSTRUMENT_NAME), name)
    return names


class Survey:
    """It reads the song once. `gate` is the map's, at which breath counts as resting."""

    def __init__(self, song: Song, gate: float) -> None:
        self.controllers = defaultdict[Address, ChannelControllers](
            lambda: ChannelControllers(gate)
        )
        self.note_count, self._announces_mpe = 0, False
        self._parts: dict[tuple[object, ...], Part] = {}
        self._programs: dict[tuple[object, ...], int] = {}
        self._sounding: dict[tuple[Address, int, int], PartNote] = {}
        name_events, described = [], dict[Address, ScorePart]()
        for time_s, track, port, message in song.events():
            if message[0] < SYSTEM_EXCLUSIVE:
                self._hear(time_s, track, (port, message[0] & 15), message)
            elif message.startswith(PART_EVENT):
                described |= {(port, x.channel): x for x in [score_part(message)] if x}
            elif message[0] > SYSTEM_EXCLUSIVE:
                name_events.append((track, message))
        self._names = _track_names(name_events)
        self.parts = sorted(self._parts.values(), key=lambda part: (part.track, part.address))
        by_track = itertools.groupby(self.parts, lambda part: part.track)
        self._by_track = {track: list(parts) for track, parts in by_track}
        descriptions = [Description(self._names_of(part), part.program) for part in self.parts]
        found = zip(self.parts, descriptions, instruments_of(descriptions), strict=True)
        numbers: dict[Part | int, int] = {}
        for part, description, instrument in found:
            part.name, part.instrument = next(iter(description.names), ""), instrument
            if own := described.get(part.address):
                part.name = " ".join(own.name.split())[:_LONGEST_NAME]
                part.instrument = own.instrument if own.instrument in PRESETS else None
            part.number = numbers.setdefault(own.staff if own else part, len(numbers) + 1)
        self.breath_sources = {x: self._breath_sources(x) for x in self.controllers}

    def _hear(self, time_s: float, track: int, address: Address, message: bytes) -> None:
        kind, controllers = message[0] & 0xF0, self.controllers[address]
        if kind == CONTROL_CHANGE:
            self._announces_mpe |= message[1] == RPN_FINE and message[2] == _MPE_ZONE
            if message[1] < ALL_SOUND_OFF:
                controllers.hear(time_s, message[1], message[2])
            elif ends_notes(message[1]):
                for place in [place for place in self._sounding if place[0] == address]:
                    self._sounding.pop(place).stop_s = time_s
        elif kind == PITCH_BEND:
            controllers.has_bends = True
        elif kind == PROGRAM_CHANGE:
            self._programs[address] = self._programs[address, track] = message[1]
        elif kind >= KEY_PRESSURE:
            controllers.hear(time_s, AFTERTOUCH, message[-1])
        else:
            if last := self._sounding.pop((address, track, message[1]), None):
                last.stop_s = time_s
            if kind == NOTE_ON and message[2]:
                controllers.hear_note(time_s, message[2])
                self._start_note(time_s, track, address, message[1])

    def _start_note(self, time_s: float, track: int, address: Address, key: int) -> None:
        program = self._programs.get((address, track), self._programs.get(address))
        kind = track, address, instrument_by_program(program), program == MUTED_TRUMPET
        if kind not in self._parts:
            self._parts[kind] = Part(track, address, program)
        note = self._sounding[address, track, key] = PartNote(
            self.note_count, time_s, math.inf, key
        )
        self._parts[kind].notes.append(note)
        self.note_count += 1

    def _names_of(self, part: Part) -> list[str]:
        """A track's name is the piece's if the first track has it too, or if it has many parts."""
        titles = [] if self.parts[0].track == 1 else self._names[1]
        names = [name for name in self._names[part.track] if name not in titles]
        siblings = self._by_track[part.track]
        kinds = {instrument_by_program(x.program) for x in siblings}
        is_one = len(siblings) == 1 or self.is_mpe or (len(kinds) == 1 and None not in kinds)
        return names if is_one else []

    def _breath_sources(self, address: Address) -> list[int]:
        """A channel without notes may be a breath controller for those that have them."""
        parts = [part for part in self.parts if part.address == address] or self.parts
        phrases_s = _phrases_s(note for part in parts for note in part.notes)
        return self.controllers[address].breath_sources(phrases_s)

    @functools.cached_property
    def is_mpe(self) -> bool:
        """Whether one player's notes go round the channels of a track."""
        tracks = [
            part.track
            for part in self.parts
            if (heard := self.controllers[part.address]).has_bends
            and (heard.counts[AFTERTOUCH] or heard.counts[MPE_TIMBRE_CONTROLLER])
            and part.program is None
        ]
        return self._announces_mpe or len(tracks) > len(set(tracks))
