"""A controller map, with what it needs of a preset, as the table that the interpreter reads."""

import dataclasses
import math
from typing import Annotated

from rtrumpet.midi.controller_map import Bindings, ControllerMap
from rtrumpet.model.preset import MUTE_NAMES, Preset
from rtrumpet.native.compiler import Integers, Record
from rtrumpet.player.controls import Control

# A source is a number: a controller's own up to 119, then these, and then the 128 keys.
NONE, AFTERTOUCH, BEND, FIRST_KEY = -1, 120, 121, 122
UNLISTED = 1 << 30  # the rank of a source that is never breath
MPE_AUTO, MPE_ON, MPE_OFF = range(3)
TARGETS = tuple(field.name for field in dataclasses.fields(Bindings))
TARGET_COUNT = len(TARGETS)

_MUTES = {f"{name}_mute": number for number, name in enumerate(MUTE_NAMES) if number}
_VALVES = ("valve_1", "valve_2", "valve_3")
_CONTROLS = {
    "sustain": NONE,
    "glide": Control.GLIDE_S,
    "damping": Control.LIP_DAMPING,
    "lips": Control.LIP_FREQUENCY_HZ,
    **dict.fromkeys(["slide", *_VALVES], Control.TUBE_LENGTH_M),
    **dict.fromkeys(_MUTES, Control.MUTE),
}  # each of the others moves the control of its own name
_SWITCHES = ("fall", "doit", *_MUTES)
_LONGEST_TRAVELS_S = {"tongue": 0.002, **dict.fromkeys(["glide", *_VALVES, *_SWITCHES], 0.0)}
_MOMENTARY = (
    *("vibrato", "sustain", "tongue", "growl", "flutter"),
    *("half_valve", "shake", "fall", "doit"),
)


class Binding(Record):
    source: int
    control: int  # that it moves, or NONE
    mute: int  # that it puts in, or 0
    rest_position: float
    longest_travel_s: float
    is_switch: bool  # its control has no values in between
    is_momentary: bool  # a reset of the controllers lets it go


class MapTable(Record):
    is_manual: bool
    is_new_map: bool  # and not just another preset under the map that was in use
    voices: int  # the parts that MIDI plays
    parts: int  # these, and any others that an estimator plays
    breath_ranks: Annotated[Integers, BEND]  # the place of each source in the map's list
    first_breath_source: int
    is_breath_fixed: bool  # naming a single source is how a player overrules the choice
    breath_gate: float
    breath_curve: float
    breath_smoothing_s: float
    bend_range_semitones: float
    bend_offset_semitones: float
    mpe: int
    slackest_lips_hz: float
    tightest_lips_hz: float
    bindings: Annotated[list[Binding], TARGET_COUNT]
    # Of the preset.
    mute: int
    glide_s: float
    lip_damping: float
    open_tube_m: float


def source_number(name: str) -> int:
    if name.startswith("cc"):
        return int(name.removeprefix("cc"))
    if name.startswith("note"):
        return FIRST_KEY + int(name.removeprefix("note"))
    return {"aftertouch": AFTERTOUCH, "bend": BEND, "none": NONE}[name]


def source_name(number: int) -> str:
    """Of a continuous controller."""
    return {AFTERTOUCH: "aftertouch", BEND: "bend"}.get(number, f"cc{number}")


def _prepare_binding(binding: Binding, target: str, source: str) -> None:
    binding.source = source_number(source)
    binding.control = _CONTROLS[target] if target in _CONTROLS else Control[target.upper()]
    binding.mute = _MUTES.get(target, 0)
    binding.rest_position = 1.0 if target == "volume" else 0.5 if source == "bend" else 0.0
    binding.longest_travel_s = _LONGEST_TRAVELS_S.get(target, math.inf)
    binding.is_switch, binding.is_momentary = target in _SWITCHES, target in _MOMENTARY


def prepare_map_table(
    table: MapTable, mapping: ControllerMap, preset: Preset, open_tube_m: float, parts: int
) -> None:
    breath, bend, manual = mapping.breath, mapping.bend, mapping.manual
    table.is_manual, table.parts = mapping.mode == "manual", parts
    table.voices = 1 if table.is_manual else preset.section.voices
    sources = [source_number(name) for name in breath.sources]
    table.breath_ranks[:] = [sources.index(x) if x in sources else UNLISTED for x in range(BEND)]
    table.first_breath_source, table.is_breath_fixed = sources[0], len(sources) == 1
    table.breath_gate, table.breath_curve = breath.gate, breath.curve
    table.breath_smoothing_s = breath.smoothing_ms / 1000
    table.bend_range_semitones = bend.range_semitones
    table.bend_offset_semitones = bend.offset_semitones
    table.mpe = {"auto": MPE_AUTO, "on": MPE_ON, "off": MPE_OFF}[bend.mpe]
    table.slackest_lips_hz = manual.slackest_lips_hz
    table.tightest_lips_hz = manual.tightest_lips_hz
    for binding, target in zip(table.bindings, TARGETS, strict=True):
        _prepare_binding(binding, target, getattr(mapping.bindings, target))
    table.mute = MUTE_NAMES.index(preset.radiation.mute)
    table.glide_s = preset.player.glide_ms / 1000
    table.lip_damping, table.open_tube_m = preset.lips.damping, open_tube_m
