"""A song made ready to play: its ensembles, each with a preset and the MIDI for one engine."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.performance import Performance, Repeatable, SongEvent
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.files.spool import Spool
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.map_table import FIRST_KEY
from rtrumpet.midi.messages import (
    BANK_SELECT,
    CONTROL_CHANGE,
    PAN,
    PROGRAM_CHANGE,
    USUAL_VOLUME,
    VOLUME,
)
from rtrumpet.model.gesture import MOST_PLAYERS
from rtrumpet.player.instruments import section_players
from rtrumpet.preset import Preset, SectionPlayer
from rtrumpet.scores.channels import bound_sources, is_left_to_file
from rtrumpet.scores.parts import casting
from rtrumpet.scores.parts.instruments import MOST_IN_A_PART, SECTION, program_of
from rtrumpet.scores.parts.reduction import (
    key_switches,
    most_at_once,
    under_top_line,
    without_a_player,
)
from rtrumpet.scores.parts.routing import (
    DYNAMICS,
    LEFT_OUT,
    Routes,
    breath_of,
    closing,
    reading_of,
    resting_breath,
    routed,
)
from rtrumpet.scores.parts.survey import Address, Part, PartNote, Survey
from rtrumpet.tuning.compass import played_notes

_QUINTET = 5
_DRUM_CHANNEL, _MELODY_BANK = 9, 121
_CHANNELS = (*range(_DRUM_CHANNEL), *range(_DRUM_CHANNEL + 1, 16), _DRUM_CHANNEL)


class Request(NamedTuple):
    """What the user has decided. The rest is chosen from the song."""

    preset: Preset | None = None
    voices: int | None = None
    parts: Sequence[str] = ()  # by number or name
    is_picked: bool = False  # by track or channel, so that all that is left is wanted
    controller_map: str | Path | None = None
    keeps_parts_apart: bool = False
    tuning: bytes | None = None  # a MIDI message
    adjust: Callable[[Preset], Preset] = lambda preset: preset
    parameters: Mapping[str, float] = MappingProxyType({})  # No preset holds these.
    instruments: Sequence[tuple[str, Preset]] = ()  # each for the parts of that number or name


class Ensemble(NamedTuple):
    preset: Preset
    mapping: ControllerMap
    performance: Performance
    channels: dict[Part, int]
    is_blown: bool  # all its parts have their own breath

    @property
    def is_pinned(self) -> bool:
        """Whether each part has players of its own."""
        return any(player.channel for player in self.preset.section.players)


class _Cast(NamedTuple):
    preset: Preset
    parts: Sequence[Part]
    channels: dict[Part, int] | None = None  # if each part has its own players


class Arrangement:
    """More than one ensemble is needed only for more players than an engine has."""

    def __init__(self, path: Path, performance: Performance, request: Request) -> None:
        assert performance.song
        self._request, self._duration_s = request, performance.duration_s
        self.song = performance.song._replace(
            events=Spool(performance.song.events(), SongEvent).read
        )
        usual_map = "score" if self.song.is_score else (request.preset or load_preset()).controller
        self.mapping = load_controller_map(request.controller_map or usual_map)
        self.survey = survey = Survey(self.song, self.mapping.breath.gate)
        self._instruments = {
            part: casting.dry(preset)
            for wish, preset in request.instruments
            for part in casting.picked_parts(path, survey.parts, [wish])
        }
        chosen, picked = (
            self._chosen_parts(),
            casting.picked_parts(path, survey.parts, request.parts),
        )
        self.parts, self.is_chosen = chosen or picked or survey.parts, bool(chosen)
        self.has_brass = any(part.instrument or part in self._instruments for part in self.parts)
        self.left_out, self.cut_short = Counter(self.song.left_out), 0
        self._notes = {part: self._without_switches(part) for part in self.parts}
        self.ensembles = [self._ensemble(cast) for cast in self._casts()]
        is_shared = len({x.number for x in self.parts}) > 1 and not (
            self.ensembles[0].is_pinned or survey.is_mpe
        )
        if is_shared and self._instruments.keys() & set(self.parts):
            raise RtrumpetError(
                f"{path}: --instrument needs a player for each part; raise --voices"
            )

    def _chosen_parts(self) -> list[Part]:
        """The brass, or else the tune if one player has to choose. Otherwise there is no choice."""
        request, parts = self._request, self.survey.parts
        if request.parts or request.is_picked:
            return []
        voices = request.voices or (request.preset.section.voices if request.preset else 1)
        brass = [part for part in parts if part.instrument or part in self._instruments]
        return brass or (casting.melody_parts(parts) if voices == 1 else [])

    def _is_blown(self, part: Part) -> bool:
        return self.survey.is_mpe or bool(breath_of(self.survey, part.address, self.mapping))

    def _without_switches(self, part: Part) -> list[PartNote]:
        """Those that the map binds are left to it."""
        if self.song.is_score or self.mapping.mode == "manual":
            return part.notes
        bound = bound_sources(self.mapping)
        preset = self._instruments.get(part, self._request.preset)
        notes = [note for note in part.notes if FIRST_KEY + note.key not in bound]
        players = section_players(preset or casting.instrument_for(part))
        lowest_key = min(played_notes(player.instrument)[0] for player in players)
        switches = {note.serial for note in key_switches(replace(part, notes=notes), lowest_key)}
        self.left_out["key switch"] += len(switches)
        return [note for note in part.notes if note.serial not in switches]

    def _pitched(self, part: Part) -> list[PartNote]:
        bound = bound_sources(self.mapping)
        return [note for note in self._notes[part] if FIRST_KEY + note.key not in bound]

    def _need(self, part: Part) -> int:
        need = 1 if self._is_blown(part) else min(most_at_once(self._pitched(part)), MOST_IN_A_PART)
        is_quintet = part.instrument == SECTION and need > 1
        is_quintet &= not (self._request.preset or part in self._instruments)
        return max(need, _QUINTET * is_quintet)

    def _shared_cast(self, needs: list[int]) -> _Cast:
        """Players who take the notes of all the parts as they come."""
        parts, preset = self.parts, self._request.preset
        top = max((x for x in parts if x.instrument), key=lambda x: x.middle_key, default=None)
        own = self._instruments.get(parts[0]) if parts else None
        voices = preset.section.voices if preset and preset.section.voices > 1 else None
        voices = self._request.voices or voices or (needs[0] if top and len(parts) == 1 else 1)
        preset = own or preset or (casting.instrument_for(top) if top else load_preset())
        return _Cast(replace(preset, section=replace(preset.section, voices=voices)), parts)

    def _casts(self) -> Iterator[_Cast]:
        """A preset with fewer players than there are parts gets more. Only `voices` limits them."""
        request, parts, preset = self._request, self.parts, self._request.preset
        voices, needs = request.voices, list(map(self._need, parts))
        if request.keeps_parts_apart:
            voices = voices and max(voices, len(parts))
        is_several = len(parts) > 1 or (needs and needs[0] >= _QUINTET and not preset)
        is_several = is_several or any(part in self._instruments for part in parts)
        is_free = self.mapping.mode == "notes" and not self.survey.is_mpe
        is_wanted = self.has_brass or (request.keeps_parts_apart and not self.is_chosen)
        if not (is_wanted and is_free and is_several and (voices or len(parts)) >= len(parts)):
            yield self._shared_cast(needs)
            return
        counts = dict(zip(parts, casting.allotted(needs, voices), strict=True))
        is_mixed = bool(preset and preset.section.players)
        seats = {
            x: casting.players_for(x, counts[x], self._instruments.get(x, preset)) for x in parts
        }
        others = [part for part in parts if part not in self._instruments]
        if preset and is_mixed and others:
            found = casting.seated(others, [counts[part] for part in others], preset)
            seats |= zip(others, found, strict=True)
        for group in self._groups(list(counts.values())):
            yield self._pinned({parts[n]: seats[parts[n]] for n in group}, is_spread=not is_mixed)

    @staticmethod
    def _groups(counts: Sequence[int]) -> list[list[int]]:
        """The parts, by their places, that fit in one engine."""
        groups: list[list[int]] = [[]]
        for place, count in enumerate(counts):
            if count + sum(counts[n] for n in groups[-1]) > MOST_PLAYERS:
                groups.append([])
            groups[-1].append(place)
        return groups

    @functools.cached_property
    def _is_panned(self) -> bool:
        return any(self.survey.controllers[part.address].is_panned for part in self.parts)

    def _pinned(self, seats: dict[Part, list[SectionPlayer]], is_spread: bool) -> _Cast:
        """Each part gets a channel, and a place on the stage unless the song has pans."""
        channels, players = dict(zip(seats, _CHANNELS, strict=False)), []
        numbers = list(dict.fromkeys(part.number for part in self.parts))
        pans = np.linspace(-1, 1, len(numbers)) * (len(numbers) > 1)
        for part, own in seats.items():
            for player in own:
                is_placed = is_spread and player.pan == 0
                pan = float(pans[numbers.index(part.number)]) if is_placed else player.pan
                pan = 0.0 if self._is_panned else pan
                players.append(replace(player, channel=channels[part] + 1, pan=pan))
        return _Cast(casting.section_of(players, self._request.preset), list(seats), channels)

    def _helpers(self, cast: _Cast) -> list[Address]:
        """Channels without notes. Among the parts of a score, only a breath controller counts."""
        taken = {part.address for part in self.survey.parts}
        counts_all = not self.has_brass or self.survey.is_mpe or not is_left_to_file(self.mapping)
        return [
            address
            for address in self.survey.controllers
            if address not in taken
            and (counts_all or breath_of(self.survey, address, self.mapping))
        ]

    def _channels(self, cast: _Cast) -> tuple[dict[Part, int], dict[Address, int]]:
        """Without players of their own, the first port keeps its channels and the others move."""
        helpers, used = self._helpers(cast), set((cast.channels or {}).values())
        addresses = [] if cast.channels else sorted({part.address for part in cast.parts})
        numbers: dict[Address, int] = {}
        for address in addresses + helpers:
            spare = (x for x in (address[1], *_CHANNELS) if x not in used)
            if (number := next(spare, None)) is not None:
                numbers[address] = number
                used.add(number)
            elif address in addresses:
                numbers[address] = address[1]
                self.left_out["separate channel"] += 1
        parts = cast.channels or {part: numbers[part.address] for part in cast.parts}
        return parts, {address: numbers[address] for address in helpers if address in numbers}

    def _note_channels(self, cast: _Cast, channels: dict[Part, int]) -> bytearray:
        notes = bytearray([LEFT_OUT]) * self.survey.note_count
        for part, channel in channels.items():
            for note in self._notes[part]:
                notes[note.serial] = channel
        players = Counter(player.channel - 1 for player in cast.preset.section.players)
        teams = [([part], players[channels[part]]) for part in cast.channels or ()]
        for parts, count in teams or [(list(cast.parts), cast.preset.section.voices)]:
            keyed = [self._pitched(part) for part in parts if not self._is_blown(part)]
            if self.mapping.mode == "notes" and count > 1:
                self.cut_short += without_a_player(itertools.chain(*keyed), count)
            elif self.mapping.mode == "notes":
                for note in under_top_line(keyed):
                    notes[note.serial] = LEFT_OUT
                    self.left_out["lower note"] += 1
        return notes

    def _opening(self, cast: _Cast) -> Iterator[bytes]:
        """The programs are for a DAW, and for playing the written MIDI again."""
        if self._request.tuning:
            yield self._request.tuning
        for part, channel in (cast.channels or {}).items():
            if channel == _DRUM_CHANNEL:
                yield bytes([CONTROL_CHANGE | channel, BANK_SELECT, _MELODY_BANK])
            yield bytes([PROGRAM_CHANGE | channel, program_of(part.instrument or "default")])

    def _resting_breaths(self, parts: dict[Part, int], helpers: dict[Address, int]) -> list[bytes]:
        """A channel without notes blows all the parts."""
        blown = [(x.address, channel, self._notes[x][:1]) for x, channel in parts.items()]
        firsts = [note for _, _, notes in blown for note in notes]
        blown += [(address, channel, firsts) for address, channel in helpers.items()]
        return [
            message
            for address, channel, notes in blown
            for first in sorted(notes, key=lambda note: note.start_s)[:1]
            for message in resting_breath(self.survey, address, self.mapping, channel, first)
        ]

    def _levelled(self, preset: Preset) -> Preset:
        """The loudest part keeps the preset's headroom."""
        streams = (self.survey.controllers[part.address].streams[VOLUME] for part in self.parts)
        is_volume = [VOLUME not in self.survey.breath_sources[part.address] for part in self.parts]
        loudest = max([USUAL_VOLUME, *(x.most for x in itertools.compress(streams, is_volume))])
        if VOLUME in bound_sources(self.mapping) or not is_left_to_file(self.mapping):
            return preset
        level_db = max(preset.radiation.loud_level_db - 40 * np.log10(loudest / USUAL_VOLUME), -60)
        return replace(preset, radiation=replace(preset.radiation, loud_level_db=float(level_db)))

    def _ensemble(self, cast: _Cast) -> Ensemble:
        survey, mapping, (channels, helpers) = self.survey, self.mapping, self._channels(cast)
        readings = {address: reading_of(survey, address, mapping) for address in survey.controllers}
        if any(DYNAMICS in reading.numbers.values() for reading in readings.values()):
            mapping = replace(mapping, breath=replace(mapping.breath, dynamics=f"cc{DYNAMICS}"))
        if not (self._is_panned or PAN in bound_sources(mapping)):
            for reading in readings.values():
                reading.numbers[PAN] = None
        notes, opening = self._note_channels(cast, channels), list(self._opening(cast))
        opening += self._resting_breaths(channels, helpers)
        ending = closing([*channels.values(), *helpers.values()], mapping)
        routes = Routes(channels, notes, helpers, readings, opening, ending)
        events = Repeatable(lambda: routed(self.song, survey, routes, self._duration_s))
        return Ensemble(
            self._levelled(self._request.adjust(cast.preset)),
            replace(mapping, guess=mapping.guess and not is_left_to_file(mapping)),
            Performance(events, self._duration_s),
            channels,
            all(map(self._is_blown, cast.parts)) and not survey.is_mpe,
        )
