"""Whether the controls have moved so far that the player must make a new gesture at once."""

from typing import Annotated

import numpy as np

from rtrumpet.native.compiler import Floats, Record, Samples, kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES, anywhere, choose, spread
from rtrumpet.player.controls import CONTROL_COUNT, Control

# So far may each control go in a tick without being urgent. A gesture glides to the first kind.
# The second kind can wait, or is urgent only if the player acts on it.
_ALLOWED_STEPS = np.zeros(CONTROL_COUNT, np.float32)
for _names, _step in (
    ("EFFORT BEND_SEMITONES VIBRATO ADDED_VOLUME LOST_EXPRESSION", 0.002),
    ("GATE NOTE GLIDE_S RELEASE AIR_LEFT_S AIR_DUE MUTE", 1e9),
):
    _ALLOWED_STEPS[[Control[name] for name in _names.split()]] = _step
_STARTS = (*range(0, CONTROL_COUNT - LANES, LANES), int(CONTROL_COUNT - LANES))


class Attention(Record):
    waited_ticks: int  # since the last gesture
    seen: Annotated[Samples, CONTROL_COUNT]  # the controls as they were then


@kernel
def have_moved(attention: Attention, values: Floats) -> bool:
    """Call it once in each tick."""
    attention.waited_ticks += 1
    excess = spread(0.0)
    for at in _STARTS:
        moved = abs(load(values, at) - load(attention.seen, at))
        excess = choose(moved > attention.waited_ticks * load(_ALLOWED_STEPS, at), moved, excess)
    return bool(anywhere(excess > 0))


@kernel
def remember_controls(attention: Attention, values: Floats) -> int:
    """For each gesture. Returns the ticks that have passed since the last."""
    for at in _STARTS:
        store(attention.seen, at, load(values, at))
    ticks, attention.waited_ticks = attention.waited_ticks, 0
    return ticks
