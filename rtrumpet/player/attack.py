"""The first moments of a tongued note.

The air that was held behind the tongue gives an accent. The lips ring, start slack and so dark, and
bend up into the note. All of it grows with the speed at which the breath rises, so a breath attack
has hardly any. A long tube fills slowly, so its player lets the air in gently and then pushes.
"""

import math

from rtrumpet.dsp.curves import clamp, mix
from rtrumpet.dsp.noise import Noise, white_noise
from rtrumpet.model.gesture import TICK_S
from rtrumpet.model.tube import SPEED_OF_SOUND_M_S
from rtrumpet.native.compiler import Record, kernel
from rtrumpet.player.habits import Habits
from rtrumpet.tuning.calibration import Calibration

_HARD_RISE_S = 0.07  # breath that comes later than this adds no hardness
_FULL_EFFORT = 0.6  # with less breath than this behind it, the tongue lets go gently
_LATE_BREATH_SCOOP = 1.2  # lips that the tongue has not set going start sharper still
_FIRST_AIR_NEPERS = 2.0  # under the whole pressure, as a slow tongue begins to open
_BUILDING_ROUND_TRIPS = 4.0


class Attack(Record):
    unsettled_s: float
    hardness: float
    most_effort: float
    recent_rise: float  # of the effort
    scoop_cents: float
    blip_cents: float
    blip_phase: float
    accent: float
    withheld: float
    noise: Noise


@kernel
def start_attack(attack: Attack, habits: Habits, effort: float, noise: Noise) -> None:
    """It draws from a copy of `noise`, so that it leaves the rest of a performance as it was."""
    attack.noise.state, variety = noise.state, habits.attack_variety
    attack.unsettled_s = habits.centring_s
    attack.hardness = attack.most_effort = attack.recent_rise = 0.0
    attack.withheld = habits.hardest_attack * habits.withheld * max(1 - effort / _FULL_EFFORT, 0.0)
    scoop = 1 + variety * habits.scoop_spread * white_noise(attack.noise)
    attack.scoop_cents = habits.scoop_cents * scoop
    attack.blip_cents = habits.blip_cents * variety * (1 + 0.5 * white_noise(attack.noise))
    attack.blip_phase = math.pi * white_noise(attack.noise)
    attack.accent = habits.accent + variety * habits.accent_spread * white_noise(attack.noise)


@kernel
def _slow_start(habits: Habits, effort: float, age_s: float, length_m: float) -> float:
    """The share of the pressure that reaches the lips."""
    if habits.attack_push + habits.soft_opening_s + habits.loud_opening_s == 0:
        return 1.0
    opening_s = mix(habits.soft_opening_s, habits.loud_opening_s, clamp(effort, 0.0, 1.0))
    closed = max(1 - age_s / max(opening_s, TICK_S), 0.0)
    round_trips = age_s * SPEED_OF_SOUND_M_S / (2 * length_m)
    push = math.exp(-round_trips / _BUILDING_ROUND_TRIPS) * (1 - age_s / habits.centring_s)
    return math.exp(-_FIRST_AIR_NEPERS * closed * closed) * (1 + habits.attack_push * push)


@kernel
def advance_attack(
    attack: Attack, habits: Habits, effort: float, table: Calibration, row: int
) -> tuple[float, float, float]:
    """The bend and the lips' own error in cents, and the share of the pressure that is extra."""
    if attack.unsettled_s <= 0:
        return 0.0, 0.0, 0.0
    age_s, attack.unsettled_s = habits.centring_s - attack.unsettled_s, attack.unsettled_s - TICK_S
    attack.hardness = max(attack.hardness, effort * (1 - (age_s / _HARD_RISE_S) ** 2))
    hardness = habits.hardest_attack * attack.hardness
    # The model is sharp for as long as its tone grows, so the scoop waits for a slower breath.
    rise = max(effort - attack.most_effort, 0.0)
    attack.most_effort += rise
    rise *= _LATE_BREATH_SCOOP if age_s > 0 else 1.0
    attack.recent_rise = attack.recent_rise * (1 - TICK_S / habits.scoop_s) + rise
    unsettled, room = 1 - age_s / habits.centring_s, table.lip_rooms[row]
    scoop_cents = attack.scoop_cents * habits.hardest_attack * attack.recent_rise * unsettled
    lip_cents = -hardness * habits.slack_cents * room * unsettled
    bend_cents = -scoop_cents - table.slack_sensitivities[row] * lip_cents  # slack only darkens
    if age_s < habits.blip_s:
        ring = math.sin(attack.blip_phase + 2 * math.pi * habits.blip_hz * age_s)
        lip_cents += hardness * attack.blip_cents * room * ring * (1 - age_s / habits.blip_s)
    passed = min(age_s / habits.accent_s, 1.0)
    accent = attack.accent * 27 / 4 * passed * (1 - passed) ** 2  # at its full after a third
    withheld = attack.withheld * max(1 - age_s / habits.opening_s, 0.0)
    air = _slow_start(habits, effort, age_s, table.tube_lengths_m[row])
    return bend_cents, lip_cents, (hardness * accent - withheld) * air + (air - 1)
