"""Which channels of a MIDI file leave breath and pitch to the player. The file's own always win."""

from collections import Counter, defaultdict

from rtrumpet.midi.breath import JUST_OFF_REST
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.device import MPE_TIMBRE_CONTROLLER
from rtrumpet.midi.map_table import AFTERTOUCH, BEND, source_number
from rtrumpet.midi.messages import (
    BREATH_CONTROLLER,
    CHANNEL_PRESSURE,
    CONTROL_CHANGE,
    DATA_ENTRY,
    KEY_PRESSURE,
    NRPN,
    NRPN_FINE,
    PITCH_BEND,
    RPN,
    RPN_FINE,
)

_BEND_RANGE, _MPE_ZONE = (0, 0), (0, 6)
_NO_BEND = bytes([0, 64])
_ALL = frozenset(range(16))


def takes_breath(mapping: ControllerMap) -> bool:
    """Whether notes play by velocity under this map, until breath comes on its usual controller."""
    sources = [source_number(name) for name in mapping.breath.sources]
    is_free = BREATH_CONTROLLER not in bound_sources(mapping)
    is_usual = len(sources) > 1 and sources[0] == BREATH_CONTROLLER
    return mapping.mode == "notes" and mapping.bend.mpe != "on" and is_free and is_usual


def bound_sources(mapping: ControllerMap) -> set[int]:
    return {source_number(name) for name in vars(mapping.bindings).values()}


class Channels:
    """Hears every message that is not a note. Channels count from 0."""

    def __init__(self, mapping: ControllerMap) -> None:
        self.blown: set[int] = set()
        self.pedalled: set[int] = set()
        self._bent = set(_ALL if BEND in bound_sources(mapping) else ())
        self._sources = {source_number(name) for name in mapping.breath.sources}
        self._pedal = source_number(mapping.bindings.sustain)
        self._levels: dict[tuple[int, int], int] = {}
        self._changes: Counter[tuple[int, int]] = Counter()
        self._selected = defaultdict[int, list[int]](lambda: [127, 127])
        self._usual_range = mapping.bend.range_semitones
        self._ranges: dict[int, float] = {}
        self.has_notes: set[int] = set()

    def bend_range_semitones(self, channel: int) -> float:
        """0 where the player may not bend."""
        return 0.0 if channel in self._bent else self._ranges.get(channel, self._usual_range)

    def hear(self, message: bytes) -> None:
        kind, channel = message[0] & 0xF0, message[0] & 15
        if channel in self.blown and message[1:2] != bytes([self._pedal]):
            return
        if kind == CONTROL_CHANGE:
            self._hear_controller(channel, message[1], message[2])
        elif kind in (CHANNEL_PRESSURE, KEY_PRESSURE):
            if message[-1] and AFTERTOUCH in self._sources:
                self.blown.add(channel)
        elif kind == PITCH_BEND and message[1:] != _NO_BEND:
            self._bent.add(channel)

    def _hear_controller(self, channel: int, number: int, value: int) -> None:
        if number == self._pedal and value >= 64:
            self.pedalled.add(channel)
        elif number in self._sources:
            # All that `midi/breath.py` could take for breath, whatever its timing.
            key = channel, number
            self._changes[key] += self._levels.get(key, value) != value
            self._levels[key] = value
            if number == BREATH_CONTROLLER or 0 < value <= JUST_OFF_REST or self._changes[key] > 1:
                self.blown.add(channel)
        elif number == MPE_TIMBRE_CONTROLLER:  # with bends before each note, it would look like MPE
            self._bent.add(channel)
        elif number in (RPN, RPN_FINE):
            self._selected[channel][number == RPN_FINE] = value
        elif number in (NRPN, NRPN_FINE):
            self._selected.pop(channel, None)
        elif number == DATA_ENTRY:
            self._hear_parameter(channel, tuple(self._selected[channel]), value)

    def _hear_parameter(self, channel: int, parameter: tuple[int, ...], value: int) -> None:
        if parameter == _MPE_ZONE:
            self._bent |= _ALL
        elif parameter == _BEND_RANGE:
            if channel in self.has_notes and value != self.bend_range_semitones(channel):
                self._bent.add(channel)
            self._ranges[channel] = value
