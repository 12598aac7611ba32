"""What an instrument is made of. `presets/default.toml` explains each setting."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from rtrumpet.dsp.pitch import NOTE_NAME_PATTERN, STANDARD_A_HZ, note_name, note_number
from rtrumpet.effects.settings import EffectsSettings
from rtrumpet.errors import RtrumpetError
from rtrumpet.model.gesture import MOST_PLAYERS
from rtrumpet.model.timbre import Timbre
from rtrumpet.schema import Between, Matching, Settings

MuteName = Literal["none", "straight", "cup", "harmon"]
MUTE_NAMES = get_args(MuteName)
FUNDAMENTALS = tuple(map(note_name, range(note_number("A0"), note_number("C4"))))
VALVE_NAMES = "T1234"  # T is the thumb's
# Players leave out modes 7, 11, 13, 14 and 15, which lie too far from the tempered scale.
USUAL_MODES = (1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 16)
RangeEnd = Annotated[
    str, Matching(f"auto|{NOTE_NAME_PATTERN}[0-7]", 'a note like "Bb1", or "auto"')
]


@dataclass(frozen=True)
class LipSettings(Settings):
    mass_kg_m2: Annotated[float, Between(0.05, 20)]
    mass_exponent: Annotated[float, Between(0, 3)]
    damping: Annotated[float, Between(0.001, 0.3)]
    frequency_ratio: Annotated[float, Between(0.7, 0.8)]
    tongue_strength: Annotated[float, Between(0, 10)]
    noise: Annotated[float, Between(0, 0.5)]


@dataclass(frozen=True)
class FingeringSettings(Settings):
    """Valves that are held down, how far they lower the open tube, and the modes played on it."""

    valves: Annotated[
        str, Matching("0|(?!$)T?1?2?3?4?", 'text like "0", "13" or "T2", in the order T1234')
    ]
    semitones: Annotated[float, Between(-12, 18)]
    modes: tuple[Annotated[int, Between(1, 16)], ...] = USUAL_MODES


@dataclass(frozen=True)
class TubeSettings(Settings):
    fundamental: Annotated[
        str, Matching(f"{NOTE_NAME_PATTERN}[1-3]|(A#?|Bb?)0", "a note from A0 to B3")
    ]
    valves: Literal["three", "none", "table"]
    fingerings: tuple[FingeringSettings, ...]
    slide_positions: Annotated[int, Between(1, 7)]
    lowest_note: RangeEnd
    highest_note: RangeEnd
    shape: Literal["trumpet", "trombone", "horn", "tuba"]
    mouthpiece_reflection: Annotated[float, Between(0, 0.9)]
    mouthpiece_cutoff_hz: Annotated[float, Between(500, 10_000)]
    bell_reflection: Annotated[float, Between(0.05, 0.98)]
    bell_cutoff_hz: Annotated[float, Between(500, 10_000)]
    narrow_share: Annotated[float, Between(0, 1)]
    vent_hz: Annotated[float, Between(0, 40)]
    valve_ms: Annotated[float, Between(1, 100)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mouthpiece_reflection + self.bell_reflection >= 1:
            raise RtrumpetError(
                "bell_reflection plus mouthpiece_reflection returns more than went in; "
                "keep their sum below 1"
            )


@dataclass(frozen=True)
class RadiationSettings(Settings):
    voicing: Literal["learned", "bare"]
    bell_size: Annotated[float, Between(0.5, 2)]
    bell_diameter_cm: Annotated[float, Between(8, 60)]
    brassiness: Annotated[float, Between(0, 4)]
    breath_noise: Annotated[float, Between(0, 10)]
    mute: MuteName
    bloom_ms: Annotated[float, Between(0.1, 200)]
    loud_level_db: Annotated[float, Between(-60, 0)]
    dynamic_range_db: Annotated[float, Between(6, 60)]
    rise_db_per_octave: Annotated[float, Between(-6, 6)]


@dataclass(frozen=True)
class BreathSettings(Settings):
    soft_pressure_pa: Annotated[float, Between(100, 1900)]
    loud_pressure_pa: Annotated[float, Between(2000, 20_000)]


@dataclass(frozen=True)
class PlayerSettings(Settings):
    tuning_hz: Annotated[float, Between(390, 490)]
    transpose_semitones: Annotated[int, Between(-48, 48)]
    highest_mode: Annotated[int, Between(4, 16)]
    phrasing: Annotated[float, Between(0, 2)]
    attack_ms: Annotated[float, Between(0, 300)]
    soft_opening_ms: Annotated[float, Between(0, 200)]
    loud_opening_ms: Annotated[float, Between(0, 200)]
    attack_push: Annotated[float, Between(0, 2)]
    scoop_cents: Annotated[float, Between(0, 200)]
    slur_ms: Annotated[float, Between(1, 200)]
    legato_tongue: Annotated[float, Between(0, 1)]
    tongue_stop_ms: Annotated[float, Between(5, 80)]
    fade_ms: Annotated[float, Between(0, 1000)]
    release_ms: Annotated[float, Between(1, 500)]
    glide_ms: Annotated[float, Between(0, 2000)]
    vibrato_hz: Annotated[float, Between(0.5, 12)]
    vibrato_cents: Annotated[float, Between(0, 60)]
    auto_vibrato: Annotated[float, Between(0, 1)]
    fall_ms: Annotated[float, Between(50, 2000)]
    wander_cents: Annotated[float, Between(0, 10)]
    attack_variety: Annotated[float, Between(0, 2)]
    slackest_lips_hz: Annotated[float, Between(10, 2000)]
    tightest_lips_hz: Annotated[float, Between(30, 2000)]
    seed: Annotated[int, Between(0, 1_000_000)]

    @property
    def tuning_semitones(self) -> float:
        return 12 * math.log2(self.tuning_hz / STANDARD_A_HZ)


@dataclass(frozen=True)
class SectionPlayer(Settings):
    """One of a section of different instruments."""

    preset: str  # the name or path of `instrument`
    instrument: "Preset"
    pan: Annotated[float, Between(-1, 1)] = 0.0
    level_db: Annotated[float, Between(-24, 12)] = 0.0
    lowest_note: RangeEnd = "auto"  # of the notes that it is given by choice
    highest_note: RangeEnd = "auto"
    channel: Annotated[int, Between(0, 16)] = 0  # the only one that it plays, or 0 for any


@dataclass(frozen=True)
class SectionSettings(Settings):
    voices: Annotated[int, Between(1, MOST_PLAYERS)]
    unison: Annotated[int, Between(1, MOST_PLAYERS)]
    timing_spread_ms: Annotated[float, Between(0, 40)]
    tuning_spread_cents: Annotated[float, Between(0, 25)]
    timbre_spread: Annotated[float, Between(0, 1)]
    width: Annotated[float, Between(0, 1)]
    just_intonation: Annotated[float, Between(0, 1)]
    players: tuple[SectionPlayer, ...]

    def to_table(self) -> dict[str, Any]:
        players = [
            {key: value for key, value in vars(player).items() if key != "instrument"}
            for player in self.players
        ]
        return vars(self) | {"players": players}

    @property
    def players_on_a_note(self) -> int:
        return min(self.unison, MOST_PLAYERS // self.voices)


@dataclass(frozen=True)
class Preset(Settings):
    """An instrument and the habits of its player. Make one with `load_preset`."""

    name: str
    description: str
    controller: str  # the name or path of the controller map that it is meant for
    lips: LipSettings
    tube: TubeSettings
    radiation: RadiationSettings
    breath: BreathSettings
    player: PlayerSettings
    section: SectionSettings
    effects: EffectsSettings
    timbre: Timbre


def is_instant(section: str, name: str) -> bool:
    """Whether a setting can change without a new calibration or voicing."""
    if section == "radiation":
        return name not in ("voicing", "bell_size")
    if section == "section":
        return name not in ("unison", "voices")
    return section in ("player", "effects") or f"{section}.{name}" in ("lips.noise", "tube.shape")
