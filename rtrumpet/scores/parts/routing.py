"""Rewriting a song's messages, so that the engine plays what is meant without having to guess."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from rtrumpet.files.midi.scales import Scales
from rtrumpet.files.performance import Song, TimedMidi
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.key_tuning import FINE_SCALE, SCALE, channel_mask, is_tuning
from rtrumpet.midi.map_table import AFTERTOUCH, source_number
from rtrumpet.midi.messages import (
    ALL_NOTES_OFF,
    BREATH_CONTROLLER,
    CHANNEL_PRESSURE,
    CONTROL_CHANGE,
    FINE_CONTROLLERS,
    KEY_PRESSURE,
    NOTE_ON,
    SYSTEM_EXCLUSIVE,
    SYSTEM_RESET,
    ends_notes,
)
from rtrumpet.scores.channels import bound_sources, is_left_to_file
from rtrumpet.scores.parts.controllers import ATTACK_S
from rtrumpet.scores.parts.survey import Address, Part, PartNote, Survey

DYNAMICS = 3  # a controller that MIDI leaves undefined
LEFT_OUT = 255


class Reading(NamedTuple):
    """How one channel's controllers are to be read."""

    numbers: dict[int, int | None]  # those that get another number, or are left out
    restates_velocity: bool = False  # as the dynamic, before each note


def breath_of(survey: Survey, address: Address, mapping: ControllerMap) -> list[int]:
    free = {source_number(name) for name in mapping.breath.sources} - bound_sources(mapping)
    return [source for source in survey.breath_sources[address] if source in free]


def reading_of(survey: Survey, address: Address, mapping: ControllerMap) -> Reading:
    """Breath goes to CC2, and its copies are left out. A CC2 that is no breath is the dynamic."""
    if not is_left_to_file(mapping):  # which then says what is breath
        return Reading({})
    heard, numbers = survey.controllers[address], dict[int, int | None]()
    if breath := breath_of(survey, address, mapping):
        for source in {BREATH_CONTROLLER, *breath} - {AFTERTOUCH}:
            is_followed = source == breath[0]
            for byte in (0, FINE_CONTROLLERS):
                numbers[source + byte] = BREATH_CONTROLLER + byte if is_followed else None
        return Reading(numbers)
    if heard.moves(BREATH_CONTROLLER) and mapping.breath.dynamics in ("none", f"cc{DYNAMICS}"):
        return Reading({BREATH_CONTROLLER: DYNAMICS, DYNAMICS: None}, heard.marks_are_velocities)
    return Reading({BREATH_CONTROLLER: None})


def resting_breath(
    survey: Survey, address: Address, mapping: ControllerMap, channel: int, first: PartNote
) -> list[bytes]:
    """If breath follows the first note, these make it known beforehand, so that the note waits."""
    for source in breath_of(survey, address, mapping)[:1]:
        rise_s = survey.controllers[address].streams[source].first_rise_s
        if first.start_s < rise_s < max(first.stop_s, first.start_s + ATTACK_S):
            number = reading_of(survey, address, mapping).numbers.get(source) or source
            start = [CONTROL_CHANGE | channel, number]
            start = [CHANNEL_PRESSURE | channel] if source == AFTERTOUCH else start
            return [bytes([*start, level]) for level in (1, 0)]  # One value would not be breath.
    return []


def closing(channels: Iterable[int], mapping: ControllerMap) -> list[bytes]:
    """These end whatever still sounds. A reset would also pull the mutes out of the last notes."""
    if mapping.mode == "manual":
        return [bytes([SYSTEM_RESET])]
    pedal = source_number(mapping.bindings.sustain)
    numbers = [pedal, ALL_NOTES_OFF] if 0 <= pedal < AFTERTOUCH else [ALL_NOTES_OFF]
    return [bytes([CONTROL_CHANGE | x, n, 0]) for x in sorted(set(channels)) for n in numbers]


class Routes(NamedTuple):
    """The engine's channel for each part and each note, and for channels that have no notes."""

    parts: Mapping[Part, int]
    notes: bytearray  # by serial
    helpers: Mapping[Address, int]
    readings: Mapping[Address, Reading]
    opening: Sequence[bytes]  # messages that come before the song's own
    closing: Sequence[bytes]  # and after them


def _with_channels(message: bytes, channels: Mapping[int, list[int]]) -> bytes:
    """A scale's tuning names its channels."""
    if not (is_tuning(message, len(message)) and message[4] in (SCALE, FINE_SCALE)):
        return message
    old = (message[5] << 14) | (message[6] << 7) | message[7]
    new = sum(
        {1 << target for x, targets in channels.items() if old >> x & 1 for target in targets}
    )
    return message[:5] + channel_mask(new) + message[8:]


class _Router:
    def __init__(self, routes: Routes, all_parts: Sequence[Part]) -> None:
        self._routes, self._serial = routes, 0
        # A track with notes on a channel moves only its own. Any other moves all of that channel.
        self._own: dict[tuple[int, Address], set[int]] = {
            (x.track, x.address): set() for x in all_parts
        }
        self._shared = defaultdict[Address, set[int]](set)
        for part, channel in routes.parts.items():
            self._own[part.track, part.address].add(channel)
            self._shared[part.address].add(channel)
        for address, channel in routes.helpers.items():
            self._shared[address].add(channel)
        self._scales = defaultdict[int, Scales](Scales)
        self._sounding: dict[tuple[Address, int, int], int] = {}
        self._holders: Counter[tuple[int, int]] = Counter()  # of each key of the engine's channels

    def _note(self, track: int, address: Address, message: bytes) -> Iterator[bytes]:
        kind, place = message[0] & 0xF0, (address, track, message[1])
        if kind == NOTE_ON and message[2]:
            channel, self._serial = self._routes.notes[self._serial], self._serial + 1
            if channel == LEFT_OUT:
                return
            if self._sounding.get(place) != channel:
                yield from self._note(track, address, bytes([kind, message[1], 0]))
                self._sounding[place] = channel
                self._holders[channel, message[1]] += 1
            if self._routes.readings[address].restates_velocity:
                yield bytes([CONTROL_CHANGE | channel, DYNAMICS, message[2]])
            yield bytes([kind | channel]) + message[1:]
        elif (held_on := self._sounding.pop(place, None)) is not None:
            self._holders[held_on, message[1]] -= 1
            if not self._holders[held_on, message[1]]:  # two tracks may share a channel in unison
                yield bytes([kind | held_on]) + message[1:]

    def route(self, track: int, port: int, message: bytes) -> Iterator[bytes]:
        kind, address = message[0] & 0xF0, (port, message[0] & 15)
        if message[0] == SYSTEM_EXCLUSIVE:
            channels = {
                x[1]: sorted(targets) for x, targets in self._shared.items() if x[0] == port
            }
            yield _with_channels(self._scales[port].standard(message), channels)
        elif kind < KEY_PRESSURE:
            yield from self._note(track, address, message)
        elif kind != SYSTEM_EXCLUSIVE:
            data = message[1:]
            if kind == CONTROL_CHANGE:
                if (number := self._routes.readings[address].numbers.get(data[0], data[0])) is None:
                    return
                data = bytes([number, data[1]])
                if ends_notes(number):
                    for place in [place for place in self._sounding if place[0] == address]:
                        self._holders[self._sounding.pop(place), place[2]] -= 1
            for channel in self._own.get((track, address), self._shared[address]):
                yield bytes([kind | channel]) + data


def routed(song: Song, survey: Survey, routes: Routes, duration_s: float) -> Iterator[TimedMidi]:
    route, new = _Router(routes, survey.parts).route, tuple.__new__
    yield from (TimedMidi(0.0, message) for message in routes.opening)
    for time_s, track, port, written in song.events():
        for message in route(track, port, written):
            yield new(TimedMidi, (time_s, message))
    yield from (TimedMidi(duration_s, message) for message in routes.closing)
