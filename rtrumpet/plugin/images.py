"""Prepared presets as bytes. They depend on the records' layout, so no song may store them."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from rtrumpet.engine.engine import DEFAULT_RATE_HZ
from rtrumpet.engine.input import EngineInput
from rtrumpet.engine.player import Player
from rtrumpet.engine.section import Section
from rtrumpet.engine.state import Engine
from rtrumpet.errors import RtrumpetError, log, printable
from rtrumpet.files.presets.folders import DEFAULT_MAP, toml_files
from rtrumpet.files.presets.library import list_presets
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.links import Links, prepare_links
from rtrumpet.model.preset import Preset
from rtrumpet.plugin.parameters import AS_PRESET, MOST_PRESETS, MUTES, Choice, Id
from rtrumpet.rendering.trumpet import tail_s

_PIECE_BYTES = 1024


class Piece(NamedTuple):
    offset: int  # in its record
    size: int
    source: int  # in the data


class Image(NamedTuple):
    first_piece: int
    pieces: int


def offset_of(record: Any, field: str) -> int:
    return int(record.dtype.fields[field][1])


class Images:
    """Of the factory's presets and the user's. Pieces that are alike are kept once."""

    def __init__(self) -> None:
        self.data, self.pieces, self._sources = bytearray(), list[Piece](), dict[bytes, int]()
        self.sections, self.tail_s = list[Image](), 0.0
        # For each preset and each choice of map, with a number that tells different maps apart.
        self.tables: list[list[tuple[Image, int]]] = []
        names = [path.stem for path in toml_files(DEFAULT_MAP.parent)]
        self._factory_maps = [load_controller_map(name) for name in names]
        self._maps = list[ControllerMap]()
        maps = [Choice(name, name) for name in (AS_PRESET, *names)]
        self.choices = {Id.PRESET: list[Choice](), Id.MAP: maps, Id.MUTE: MUTES}
        prepare_links(links := Links.zeroed())
        self.links = self._image(links, [0, Links.dtype.itemsize])
        for entry in list_presets():
            try:
                if entry.error or len(self.sections) == MOST_PRESETS:
                    raise RtrumpetError(entry.error or f"a plug-in holds {MOST_PRESETS} presets")
                self._add(load_preset(entry.id))
            except RtrumpetError as error:
                log.warning(f"left out the preset {printable(entry.id)}: {error}")
            else:
                label = printable(entry.name if entry.is_factory else entry.id)
                self.choices[Id.PRESET].append(Choice(printable(entry.id), label))

    def _image(self, record: Any, bounds: Iterable[int]) -> Image:
        """Pieces start again at each bound, so that the players of a section share theirs."""
        data, first = np.asarray(record).tobytes(), len(self.pieces)
        for start, stop in itertools.pairwise(bounds):
            for offset in range(start, stop, _PIECE_BYTES):
                piece = data[offset : min(offset + _PIECE_BYTES, stop)]
                if piece not in self._sources:
                    self._sources[piece] = len(self.data)
                    self.data += piece
                self.pieces.append(Piece(offset, len(piece), self._sources[piece]))
        return Image(first, len(self.pieces) - first)

    def _add(self, preset: Preset) -> None:
        engine: Any = Engine.zeroed()
        own, tables = load_controller_map(preset.controller), []
        preparation = EngineInput(engine, preset, own, DEFAULT_RATE_HZ)
        for mapping in (own, *self._factory_maps):
            preparation.prepare(preset, mapping)
            self._maps += [mapping] * (mapping not in self._maps)
            table = engine.map_tables[1]
            tables.append((self._image(table, [0, table.nbytes]), self._maps.index(mapping)))
        section, first = engine.sections[0], offset_of(Section, "players")
        bounds = first + Player.dtype.itemsize * np.arange(section.voices * section.unison + 1)
        self.sections.append(self._image(section, [0, *bounds.tolist()]))
        self.tables.append(tables)
        self.tail_s = max(self.tail_s, tail_s(preset))
