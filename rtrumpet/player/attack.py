"""The first moments of a tongued note.

The air that was held behind the tongue gives an accent. The lips ring, start slack and so dark, and
bend up into the note. All of it grows with the speed at which the breath rises, so a breath attack
has hardly any.
"""

import math

from rtrumpet.dsp.noise import Noise, white_noise
from rtrumpet.model.gesture import TICK_S
from rtrumpet.native.compiler import Record, kernel
from rtrumpet.player.habits import Habits
from rtrumpet.tuning.calibration import Calibration

_HARD_RISE_S = 0.07  # breath that comes later than this adds no hardness
_FULL_EFFORT = 0.6  # with less breath than this behind it, the tongue lets go gently
_LATE_BREATH_SCOOP = 1.2  # lips that the tongue has not set going start sharper still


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
    return bend_cents, lip_cents, hardness * accent - withheld
