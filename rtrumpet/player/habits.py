"""How the player starts, holds, joins and ends notes.

`scripts/fitting` compares these values with recordings. `learned/` has the rest. Breath is counted
in effort, of which 0.1 is about 3 dB on the default preset.
"""

import numpy as np

from rtrumpet.model.tube import C2
from rtrumpet.native.compiler import Record, subroutine
from rtrumpet.native.lane_records import as_numbers
from rtrumpet.parameters.values import Values
from rtrumpet.player.learned.attacks import step_s

_FIRM_TONGUE = 3.0  # the strength at which these were fitted
_LIGHT_CONTACT = 0.49  # at a half or more, the tongue makes an attack


class Habits(Record):
    # The hardest attack.
    scoop_s: float = 0.048
    slack_cents: float = 87.3
    centring_s: float = 0.286  # by when the slack has gone
    # The gentlest attack: the share of the pressure that the tongue still holds back at first.
    withheld: float = 0.5
    opening_s: float = 0.018
    # A held key, for each cent of wander.
    sway: float = 0.0184
    drift_cents: float = 4.5
    # The release by the breath.
    fade_bow: float = 0.545  # 0 falls evenly in decibels; 1 starts level
    lift_cents: float = 57.2
    # The tongue.
    flutter_hz: float = 28.4
    flutter_contact: float = 0.246
    # The preset.
    hardest_attack: float  # 0 to 1
    attack_s: float
    soft_opening_s: float
    loud_opening_s: float
    attack_push: float
    scoop_cents: float
    attack_variety: float
    wander_cents: float
    phrasing: float
    fade_s: float
    release_s: float
    stop_s: float  # between two notes, or the second would not be heard as new
    legato_contact: float
    deglitch_s: float
    latest_entry_s: float  # The section sets this, so that its players do not start as one.
    intonation: float
    shake_hz: float
    shake_lift: float  # of the lips, beside the spacing of the modes
    shape: float
    fundamental_note: float
    gesture_step_s: float


_step_s = subroutine(step_s)
_FITTED = np.array([getattr(Habits, name, 0.0) for name in Habits.__annotations__])


@subroutine
def prepare_habits(habits: Habits) -> None:
    for index in range(len(_FITTED)):
        as_numbers(habits)[index] = _FITTED[index]


@subroutine
def adjust_habits(habits: Habits, values: Values, open_tube_m: float) -> None:
    settings = values.player
    habits.shape, habits.fundamental_note = values.tube.shape, C2 + values.tube.fundamental
    habits.gesture_step_s = _step_s(open_tube_m)
    habits.attack_s, habits.scoop_cents = settings.attack_ms / 1000, settings.scoop_cents
    habits.soft_opening_s = settings.soft_opening_ms / 1000
    habits.loud_opening_s = settings.loud_opening_ms / 1000
    habits.attack_push = settings.attack_push
    habits.attack_variety, habits.wander_cents = settings.attack_variety, settings.wander_cents
    habits.fade_s, habits.release_s = settings.fade_ms / 1000, settings.release_ms / 1000
    habits.phrasing, habits.stop_s = settings.phrasing, settings.tongue_stop_ms / 1000
    habits.intonation, habits.shake_hz = settings.intonation, settings.shake_hz
    habits.shake_lift = settings.shake_modes * values.lips.frequency_ratio
    habits.deglitch_s = values.midi.deglitch_ms / 1000
    habits.legato_contact = _LIGHT_CONTACT * settings.legato_tongue
    habits.hardest_attack = min(values.lips.tongue_strength / _FIRM_TONGUE, 1.0)
