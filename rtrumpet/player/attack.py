"""The first moments of a tongued note.

The lips start slack and so dark, and bend up into the note. A long tube fills slowly, so its player
lets the air in gently and then pushes. Over that lies the gesture of a real attack. All of it grows
with the speed at which the breath rises, so a breath attack has hardly any.
"""

import math

from rtrumpet.dsp.curves import clamp, mix
from rtrumpet.dsp.noise import Noise
from rtrumpet.model.gesture import TICK_S
from rtrumpet.model.tube import SPEED_OF_SOUND_M_S
from rtrumpet.native.compiler import Record, kernel, subroutine
from rtrumpet.player.habits import Habits
from rtrumpet.player.learned.attacks import (
    BEND,
    JOINED_S,
    LIPS,
    POINTS,
    RIPPLE,
    SWELL,
    AttackGesture,
    draw_gesture,
    gesture_at,
)
from rtrumpet.tuning.calibration import Calibration

_HARD_RISE_S = 0.07  # breath that comes later than this adds no hardness
_FULL_EFFORT = 0.6  # with less breath than this behind it, the tongue lets go gently
_LATE_BREATH_SCOOP = 1.2  # lips that the tongue has not set going start sharper still
_FIRST_AIR_NEPERS = 2.0  # under the whole pressure, as a slow tongue begins to open
_BUILDING_ROUND_TRIPS = 4.0
_FIRM_EFFORT = 0.45  # An attack with this much breath behind it has its whole gesture.
_DEEPEST_DIP_NEPERS, _SPEAKING_POINTS = 0.35, 10
MOST_LIP_ERROR_CENTS = 110.0  # More than this, times a note's room, might crack it.


class Attack(Record):
    age_s: float
    is_unsettled: bool
    hardness: float
    most_effort: float
    recent_rise: float  # of the effort
    withheld: float
    slack_cents: float
    noise: Noise
    gesture: AttackGesture


@subroutine
def start_attack(
    attack: Attack, habits: Habits, effort: float, note: int, rest_s: float, noise: Noise
) -> None:
    """It draws from a copy of `noise`, so that it leaves the rest of a performance as it was."""
    attack.noise.state, attack.is_unsettled = noise.state, True
    attack.age_s = attack.hardness = attack.most_effort = attack.recent_rise = 0.0
    attack.withheld = habits.hardest_attack * habits.withheld * max(1 - effort / _FULL_EFFORT, 0.0)
    place = note - habits.fundamental_note, effort, 1.0 * (rest_s < JOINED_S)
    draw_gesture(attack.gesture, int(habits.shape), place, habits.attack_variety, attack.noise)


@kernel
def _unsettled(habits: Habits, age_s: float) -> float:
    return max(1 - age_s / habits.centring_s, 0.0)


@kernel
def _slow_start(habits: Habits, effort: float, age_s: float, length_m: float) -> float:
    """The share of the pressure that reaches the lips."""
    if habits.attack_push + habits.soft_opening_s + habits.loud_opening_s == 0:
        return 1.0
    opening_s = mix(habits.soft_opening_s, habits.loud_opening_s, clamp(effort, 0.0, 1.0))
    closed = max(1 - age_s / max(opening_s, TICK_S), 0.0)
    round_trips = age_s * SPEED_OF_SOUND_M_S / (2 * length_m)
    push = math.exp(-round_trips / _BUILDING_ROUND_TRIPS) * _unsettled(habits, age_s)
    return math.exp(-_FIRST_AIR_NEPERS * closed * closed) * (1 + habits.attack_push * push)


@kernel
def advance_attack(
    attack: Attack,
    habits: Habits,
    effort: float,
    is_keyed: bool,
    table: Calibration,
    row: int,
    step_s: float,
) -> tuple[float, float, float]:
    """The bend and the lips' own error in cents, and the share of the pressure that is extra."""
    if not attack.is_unsettled:
        return 0.0, 0.0, 0.0
    age_s = attack.age_s + step_s - TICK_S
    attack.age_s = age_s + TICK_S
    place = age_s / habits.gesture_step_s
    attack.is_unsettled = age_s < habits.centring_s or place < POINTS
    attack.hardness = max(attack.hardness, effort * (1 - (age_s / _HARD_RISE_S) ** 2))
    hardness = habits.hardest_attack * attack.hardness
    # The model is sharp for as long as its tone grows, so the scoop waits for a slower breath.
    rise = max(effort - attack.most_effort, 0.0)
    attack.most_effort += rise
    rise *= _LATE_BREATH_SCOOP if age_s > 0 else 1.0
    attack.recent_rise = attack.recent_rise * (1 - min(step_s / habits.scoop_s, 1.0)) + rise
    unsettled, room = _unsettled(habits, age_s), table.lip_rooms[row]
    scoop_cents = habits.scoop_cents * habits.hardest_attack * attack.recent_rise * unsettled
    firmness = habits.hardest_attack * min(attack.hardness / _FIRM_EFFORT, 1.0)
    attack.slack_cents = slack_cents = hardness * habits.slack_cents * room * unsettled
    bend_cents = table.slack_sensitivities[row] * slack_cents - scoop_cents  # slack only darkens
    bend_cents += firmness * gesture_at(attack.gesture, BEND, place)
    error_cents = firmness * gesture_at(attack.gesture, LIPS, place)
    lip_cents = room * clamp(error_cents, -MOST_LIP_ERROR_CENTS, MOST_LIP_ERROR_CENTS) - slack_cents
    breath = gesture_at(attack.gesture, RIPPLE, place)
    if is_keyed:
        breath += min(habits.phrasing, 1.0) * gesture_at(attack.gesture, SWELL, place)
    else:  # The swell is the wind player's own, and nothing may hold the note back.
        breath = max(breath, -_DEEPEST_DIP_NEPERS * min(place / _SPEAKING_POINTS, 1.0) ** 2)
    breath = math.exp(firmness * breath)
    withheld = attack.withheld * max(1 - age_s / habits.opening_s, 0.0)
    air = _slow_start(habits, effort, age_s, table.tube_lengths_m[row])
    return bend_cents, lip_cents, (1 - withheld) * air * breath - 1
