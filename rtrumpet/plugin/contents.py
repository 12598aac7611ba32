"""What each plug-in holds: its kernels, its parameters, and all the presets."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from rtrumpet.engine.engine import DEFAULT_RATE_HZ, ENGINE_KERNELS
from rtrumpet.engine.input import prepare_table
from rtrumpet.engine.player import Player
from rtrumpet.engine.section import Section, prepare_section
from rtrumpet.errors import RtrumpetError, log, printable
from rtrumpet.estimation.follower import FOLLOWER_KERNELS, new_follower
from rtrumpet.estimation.lookup.index import new_lookup
from rtrumpet.estimation.options import Options
from rtrumpet.estimation.refinement.local_synth import LocalSynth, set_synth_preset
from rtrumpet.files.presets.folders import DEFAULT_MAP, toml_files
from rtrumpet.files.presets.library import list_presets
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.links import prepare_links
from rtrumpet.midi.map_table import MapTable
from rtrumpet.model.preset import Preset
from rtrumpet.player.instruments import with_harmony
from rtrumpet.plugin.follower import FollowedPreset, FollowerInstance, control_follower, listen
from rtrumpet.plugin.images import Image, Images, offset_of
from rtrumpet.plugin.instance import DEFAULTS, Instance, control, play
from rtrumpet.plugin.parameters import (
    AS_PRESET,
    CHOICES,
    FOLLOWER_PARAMETERS,
    MOST_PRESETS,
    PARAMETERS,
    Choice,
    Parameter,
    as_choices,
)
from rtrumpet.plugin.targets import FOLLOWER_NAME, INSTRUMENT_NAME
from rtrumpet.rendering.trumpet import TAIL_S, tail_s


class PresetImages(NamedTuple):
    section: Image
    table: Image
    followed: Image
    map: int  # tells different controller maps apart


class Contents:
    """A preset has variants: one for each choice of map, or one without harmony and one with."""

    name: str
    uri: str
    follows: bool
    record: Any
    parameters: dict[IntEnum, Parameter]
    shell_kernels: tuple[Callable[..., Any], ...]  # in the order of `Kernels` in `instrument.h`
    kernels: tuple[Callable[..., Any], ...]  # with all that they call, and the largest first

    def __init__(self) -> None:
        self.images, self.presets, self.tail_s = Images(), list[list[PresetImages]](), TAIL_S
        self.choices = CHOICES | {"preset": list[Choice]()}
        self.start = self.images.add(self._unstarted(), keeps_zeros=False)
        for entry in list_presets():
            try:
                if entry.error or len(self.presets) == MOST_PRESETS:
                    raise RtrumpetError(entry.error or f"a plug-in holds {MOST_PRESETS} presets")
                self.presets.append(self._variants(load_preset(entry.id)))
            except RtrumpetError as error:
                log.warning(f"{self.name} leaves out the preset {printable(entry.id)}: {error}")
            else:
                label = printable(entry.name if entry.is_factory else entry.id)
                self.choices["preset"].append(Choice(printable(entry.id), label))

    def _unstarted(self) -> Any:
        raise NotImplementedError

    def _variants(self, preset: Preset) -> list[PresetImages]:
        raise NotImplementedError

    def _engine_images(
        self, preset: Preset, parts: int, mappings: list[ControllerMap]
    ) -> tuple[Image, list[Image]]:
        section, played, tables = Section.zeroed(), with_harmony(preset, parts), []
        prepare_section(section, played)
        for mapping in mappings:
            prepare_table(table := MapTable.zeroed(), mapping, preset, played, section)
            tables.append(self.images.add(table))
        starts = Player.dtype.itemsize * np.arange(section.voices * section.unison + 1)
        bounds = 0, *(offset_of(Section, "players") + starts).tolist()
        return self.images.add(section, bounds), tables


class InstrumentContents(Contents):
    name, uri, follows = INSTRUMENT_NAME, "urn:rtrumpet:instrument", False
    record, parameters = Instance, PARAMETERS
    shell_kernels = control, play
    kernels = *ENGINE_KERNELS, *shell_kernels

    def __init__(self) -> None:
        names = [path.stem for path in toml_files(DEFAULT_MAP.parent)]
        self._factory_maps = [load_controller_map(name) for name in names]
        self._maps = list[ControllerMap]()
        super().__init__()
        self.choices["map"] = as_choices(AS_PRESET, *names)

    def _unstarted(self) -> Instance:
        prepare_links((instance := Instance.zeroed()).engine.links)
        return instance

    def _variants(self, preset: Preset) -> list[PresetImages]:
        mappings = [load_controller_map(preset.controller), *self._factory_maps]
        section, tables = self._engine_images(preset, 1, mappings)
        self._maps += mappings
        self.tail_s = max(self.tail_s, tail_s(preset))
        return [
            PresetImages(section, table, Image(), self._maps.index(mapping))
            for table, mapping in zip(tables, mappings, strict=True)
        ]


class FollowerContents(Contents):
    name, uri, follows = FOLLOWER_NAME, "urn:rtrumpet:follower", True
    record, parameters = FollowerInstance, FOLLOWER_PARAMETERS
    shell_kernels = control_follower, play, listen
    kernels = *FOLLOWER_KERNELS, *InstrumentContents.kernels, control_follower, listen

    def _unstarted(self) -> FollowerInstance:
        plugin, preset = FollowerInstance.zeroed(), load_preset()
        prepare_links(plugin.instance.engine.links)
        plugin.instance.values[:] = DEFAULTS
        with_two_parts = Options(harmony_semitones=0)
        plugin.follower = new_follower(preset, new_lookup(preset), with_two_parts, DEFAULT_RATE_HZ)
        return plugin

    def _variants(self, preset: Preset) -> list[PresetImages]:
        followed, synth = FollowedPreset.zeroed(), LocalSynth.zeroed()
        set_synth_preset(synth, preset)
        followed.voice, followed.lookup = synth.voice, new_lookup(preset)
        followed.lip_damping = preset.lips.damping
        followed.transpose_semitones = preset.player.transpose_semitones
        followed.tuning_semitones = preset.player.tuning_semitones
        image, mappings = self.images.add(followed), [load_controller_map()]
        engines = (self._engine_images(preset, parts, mappings) for parts in (1, 2))
        return [PresetImages(section, table, image, 0) for section, (table,) in engines]
