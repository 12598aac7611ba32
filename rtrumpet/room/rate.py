"""To the room's rate, which is half of the mix's, and back. Two ticks are one vector there.

Air and walls leave little above 10 kHz in a room's sound, and this rate halves its cost.
"""

from typing import Any

import numpy as np

from rtrumpet.dsp.filter_design import low_pass
from rtrumpet.model.gesture import MIX_RATE_HZ
from rtrumpet.native.compiler import Samples, kernel
from rtrumpet.native.lane_arrays import load
from rtrumpet.native.lanes import LANES, spread

RATIO = 2
ROOM_RATE_HZ = MIX_RATE_HZ // RATIO
# It is flat to 7 kHz, and 60 dB down from 14.5 kHz.
LOW_PASS = low_pass(24, 10_500 / MIX_RATE_HZ, 5.7).astype(np.float32)
_PADDED_WEIGHTS = RATIO * np.pad(LOW_PASS, LANES)
_REACH = (len(LOW_PASS) + LANES) // RATIO - 1  # the room's samples under a vector of the mix's


@kernel
def interpolate(recent: Samples, start: int) -> Any:
    """A block's vector from `start` on. `recent` has the block before, and then this one."""
    sums, newest = spread(0.0), LANES + (start + LANES) // RATIO - 1
    for age in range(_REACH):
        sums += recent[newest - age] * load(_PADDED_WEIGHTS, RATIO * (age + 1))
    return sums
