"""What a host can show and automate. Songs store the numbers and symbols, so new ones go last."""

from enum import IntEnum
from typing import NamedTuple

from rtrumpet.dsp.pitch import note_name
from rtrumpet.estimation.options import Options
from rtrumpet.estimation.scales import SCALES
from rtrumpet.model.preset import MUTE_NAMES

# A host stores automation as a share of the range, so no range may depend on the build.
MOST_PRESETS, MOST_MAPS, _MOST_SCALES = 128, 32, 16
AS_PRESET = "as the preset"


class Id(IntEnum):
    PRESET = 0
    MAP = 1
    DYNAMICS = 2
    VIBRATO = 3
    BRASSINESS = 4
    MUTE = 5
    PLUNGER = 6
    GROWL = 7
    FLUTTER = 8
    GLIDE = 9
    TUNING = 10
    TRANSPOSITION = 11
    LEVEL = 12


class FollowerId(IntEnum):
    PRESET = 0
    INPUT = 1
    GATE = 2
    LOWEST_NOTE = 3
    HIGHEST_NOTE = 4
    COLOUR = 5
    KEY = 6
    SCALE = 7
    HARMONY = 8
    MUTE = 9
    PLUNGER = 10
    TUNING = 11
    TRANSPOSITION = 12
    LEVEL = 13


class Choice(NamedTuple):
    key: str  # which a song stores
    label: str


class Parameter(NamedTuple):
    name: str
    unit: str
    lowest: int
    highest: int
    default: int = 0
    is_stepped: bool = False


PARAMETERS: dict[IntEnum, Parameter] = {
    Id.PRESET: Parameter("Preset", "", 0, MOST_PRESETS - 1, is_stepped=True),
    Id.MAP: Parameter("Controller map", "", 0, MOST_MAPS - 1, is_stepped=True),
    Id.DYNAMICS: Parameter("Dynamics", "", 0, 127, is_stepped=True),  # at 0, the velocity decides
    Id.VIBRATO: Parameter("Vibrato", "%", 0, 100),
    Id.BRASSINESS: Parameter("Brassiness", "%", 10, 300, default=100),
    Id.MUTE: Parameter("Mute", "", 0, len(MUTE_NAMES), is_stepped=True),
    Id.PLUNGER: Parameter("Plunger", "%", 0, 100),
    Id.GROWL: Parameter("Growl", "%", 0, 100),
    Id.FLUTTER: Parameter("Flutter", "%", 0, 100),
    Id.GLIDE: Parameter("Glide", "ms", 0, 1000),
    Id.TUNING: Parameter("Tuning", "cents", -100, 100),
    Id.TRANSPOSITION: Parameter("Transposition", "semitones", -24, 24, is_stepped=True),
    Id.LEVEL: Parameter("Level", "dB", -60, 12),
}
PARAMETER_COUNT = len(PARAMETERS)

_LOWEST_NOTE, _HIGHEST_NOTE = map(round, Options().pitch_range)
FOLLOWER_PARAMETERS: dict[IntEnum, Parameter] = {
    FollowerId.PRESET: PARAMETERS[Id.PRESET],
    FollowerId.INPUT: Parameter("Input", "", 0, 2, is_stepped=True),
    FollowerId.GATE: Parameter("Gate", "dB", -120, 0, round(Options().gate_db)),
    FollowerId.LOWEST_NOTE: Parameter("Lowest note", "", 0, 127, _LOWEST_NOTE, True),
    FollowerId.HIGHEST_NOTE: Parameter("Highest note", "", 0, 127, _HIGHEST_NOTE, True),
    FollowerId.COLOUR: Parameter("Colour", "%", 0, 100, default=100),
    FollowerId.KEY: Parameter("Key", "", 0, 11, is_stepped=True),
    FollowerId.SCALE: Parameter("Scale", "", 0, _MOST_SCALES - 1, is_stepped=True),
    FollowerId.HARMONY: Parameter("Harmony", "semitones", -24, 24, is_stepped=True),  # 0 is none
    FollowerId.MUTE: PARAMETERS[Id.MUTE],
    FollowerId.PLUNGER: PARAMETERS[Id.PLUNGER],
    FollowerId.TUNING: PARAMETERS[Id.TUNING],
    FollowerId.TRANSPOSITION: PARAMETERS[Id.TRANSPOSITION],
    FollowerId.LEVEL: PARAMETERS[Id.LEVEL],
}


def as_choices(*names: str) -> list[Choice]:
    return [Choice(name, name) for name in names]


_NOTES = [note_name(note) for note in range(128)]
# By the parameter's symbol. The presets and the maps are those of each build.
CHOICES = {
    "mute": as_choices(AS_PRESET, *MUTE_NAMES),
    "input": as_choices("the louder", "left", "right"),
    "lowest_note": as_choices(*_NOTES),
    "highest_note": as_choices(*_NOTES),
    "key": as_choices(*(name[:-1] for name in _NOTES[60:72])),
    "scale": as_choices("none", *SCALES),
}
