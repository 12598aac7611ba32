"""Air that passes the lips without making them buzz: as a note thins out, and with no note."""

import math

from rtrumpet.dsp.curves import clamp
from rtrumpet.native.compiler import Floats, kernel
from rtrumpet.player.breath_gate import FADED_EFFORT
from rtrumpet.player.controls import Control

LUNGFUL_S = 6.0  # A breath that stands still for so long is a controller that was left up.
AIR_WAIT_S = 0.08  # Breath leads and trails a note by less than this, and is not heard then.
_RUNNING_OUT_S = 2.0
_SOFTEST_SHARE = 0.65  # The flow of the softest air, as a share of the softest mouth pressure.
_RANGE_SHARE = 0.5  # Air grows by this share of the decibels by which a note would.
_SMOOTHING_S, _STILL = 0.02, 1e-3


@kernel
def blows_air(values: Floats) -> bool:
    """Whether there is breath and no note."""
    return bool(values[Control.AIR_LEFT_S] > 0 and values[Control.AIR_DUE] >= 1)


@kernel
def advance_air(share: float, values: Floats, dynamic_range_nepers: float, step_s: float) -> float:
    """The flow one step later, as a share of the softest mouth pressure."""
    effort, wanted = values[Control.EFFORT], 0.0
    if blows_air(values):
        wanted = math.exp(_RANGE_SHARE * dynamic_range_nepers * effort)
        wanted *= min(values[Control.AIR_LEFT_S] / _RUNNING_OUT_S, 1.0)
    elif effort < 0 and values[Control.GATE] > 0:
        thinness = clamp(effort / FADED_EFFORT, 0.0, 1.0)
        wanted = 4 * thinness * (1 - thinness)
    wanted *= _SOFTEST_SHARE * (1 - values[Control.TONGUE]) * (1 - values[Control.LOST_EXPRESSION])
    return 0.0 if max(share, wanted) < _STILL else share + (wanted - share) * step_s / _SMOOTHING_S
