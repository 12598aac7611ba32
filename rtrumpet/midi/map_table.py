"""A controller map, with what it needs of a preset, as the table that the interpreter reads."""

import dataclasses
import math
from typing import Annotated, Any

from rtrumpet.dsp.pitch import note_number
from rtrumpet.midi.controller_map import Bindings, ControllerMap
from rtrumpet.model.gesture import MOST_PLAYERS
from rtrumpet.model.preset import MUTE_NAMES, VALVE_NAMES, Preset, SectionPlayer
from rtrumpet.native.compiler import Floats, Integers, Record
from rtrumpet.player.controls import Control
from rtrumpet.player.instruments import section_players
from rtrumpet.tuning.compass import played_notes
from rtrumpet.tuning.fingering import valve_semitones

# A source is a number: a controller's own up to 119, then these, and then the 128 keys.
NONE, AFTERTOUCH, BEND, FIRST_KEY = -1, 120, 121, 122
UNLISTED = 1 << 30  # the rank of a source that is never breath
MPE_AUTO, MPE_ON, MPE_OFF = range(3)
TARGETS = tuple(field.name for field in dataclasses.fields(Bindings))
TARGET_COUNT = len(TARGETS)
VALVES = tuple("thumb_valve" if name == "T" else f"valve_{name}" for name in VALVE_NAMES)

_MUTES = {f"{name}_mute": number for number, name in enumerate(MUTE_NAMES) if number}
_CONTROLS = {
    "sustain": NONE,
    "glide": Control.GLIDE_S,
    "damping": Control.LIP_DAMPING,
    "lips": Control.LIP_FREQUENCY_HZ,
    **dict.fromkeys(["slide", *VALVES], Control.TUBE_LENGTH_M),
    **dict.fromkeys(_MUTES, Control.MUTE),
}  # each of the others moves the control of its own name
_SWITCHES = ("fall", "doit", *_MUTES)
_LONGEST_TRAVELS_S = {"tongue": 0.002, **dict.fromkeys(["glide", *VALVES, *_SWITCHES], 0.0)}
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


class PartInstrument(Record):
    mute: int
    glide_s: float
    lip_damping: float
    # These count keys, which the transposition sets apart from the notes that sound.
    lowest_key: int
    highest_key: int
    lowest_usual_key: int
    highest_usual_key: int
    channel: int  # from 0, or NONE for any
    is_solo: bool  # no other part has that channel


class MapTable(Record):
    is_manual: bool
    is_new_map: bool  # and not just another preset under the map that was in use
    voices: int  # the parts that MIDI plays
    parts: int  # these, and any others that an estimator plays
    breath_ranks: Annotated[Integers, BEND]  # the place of each source in the map's list
    first_breath_source: int
    is_breath_fixed: bool  # naming a single source is how a player overrules the choice
    guesses: bool
    dynamics_source: int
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
    open_tube_m: float
    valve_semitones: Annotated[Floats, 1 << len(VALVES)]  # for each set of valves, as bits
    lowest_key: int  # of any part
    just_intonation: float
    is_mixed: bool  # the parts have different instruments, or ranges
    instruments: Annotated[list[PartInstrument], MOST_PLAYERS]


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


def _prepare_instrument(part: PartInstrument, player: SectionPlayer, pedal_notes: int) -> None:
    preset, shift = player.instrument, player.instrument.player.transpose_semitones
    part.mute, part.lip_damping = MUTE_NAMES.index(preset.radiation.mute), preset.lips.damping
    part.glide_s, notes = preset.player.glide_ms / 1000, played_notes(preset)
    part.lowest_key, part.highest_key = notes[0] - shift, notes[-1] - shift
    part.lowest_usual_key, part.highest_usual_key = (
        (own if name == "auto" else note_number(name)) - shift
        for name, own in (
            (player.lowest_note, notes[0] + pedal_notes),
            (player.highest_note, notes[-1]),
        )
    )


def prepare_map_table(
    table: MapTable, mapping: ControllerMap, preset: Preset, voices: int, calibrations: Any
) -> None:
    """MIDI plays the first `voices` of the preset's parts, each of which has a calibration."""
    breath, bend = mapping.breath, mapping.bend
    table.is_manual, table.parts = mapping.mode == "manual", preset.section.voices
    table.voices = 1 if table.is_manual else voices
    sources = [source_number(name) for name in breath.sources]
    table.breath_ranks[:] = [sources.index(x) if x in sources else UNLISTED for x in range(BEND)]
    table.first_breath_source, table.is_breath_fixed = sources[0], len(sources) == 1
    table.guesses, table.dynamics_source = mapping.guess, source_number(breath.dynamics)
    table.breath_gate, table.breath_curve = breath.gate, breath.curve
    table.breath_smoothing_s = breath.smoothing_ms / 1000
    table.bend_range_semitones = bend.range_semitones
    table.bend_offset_semitones = bend.offset_semitones
    table.mpe = {"auto": MPE_AUTO, "on": MPE_ON, "off": MPE_OFF}[bend.mpe]
    table.slackest_lips_hz, table.tightest_lips_hz = mapping.manual.lips_hz(preset.player)
    for binding, target in zip(table.bindings, TARGETS, strict=True):
        _prepare_binding(binding, target, getattr(mapping.bindings, target))
    table.mute = MUTE_NAMES.index(preset.radiation.mute)
    table.open_tube_m = calibrations[0]["open_tube_m"]
    table.valve_semitones[:] = valve_semitones(preset.tube)
    table.is_mixed = bool(preset.section.players) and table.voices > 1
    channels = [player.channel for player in section_players(preset)]
    for part, player in enumerate(section_players(preset)):
        instrument = table.instruments[part]
        _prepare_instrument(instrument, player, calibrations[part]["pedal_notes"])
        instrument.channel = player.channel - 1
        instrument.is_solo = player.channel > 0 and channels.count(player.channel) == 1
    table.lowest_key = min(part.lowest_key for part in table.instruments[: table.voices])
    table.just_intonation = preset.section.just_intonation
