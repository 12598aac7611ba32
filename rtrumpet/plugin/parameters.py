"""What a host can show and automate. Songs store the numbers and symbols, so new ones go last."""

from enum import IntEnum
from typing import NamedTuple

from rtrumpet.model.preset import MUTE_NAMES

# A host stores automation as a share of the range, so no range may depend on the build.
MOST_PRESETS, MOST_MAPS = 128, 32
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


PARAMETERS = {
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
MUTES = [Choice(name, name) for name in (AS_PRESET, *MUTE_NAMES)]
