"""Halves a sample rate: two vectors go in, and one comes out."""

from typing import Annotated, Any

from rtrumpet.native.compiler import Record, Samples, kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES, deinterleave, spread

_NEWEST = 2 * LANES  # Twice as many taps fit.
_EVEN, _ODD = range(2)


class Decimator(Record):
    history: Annotated[Samples, 2, _NEWEST + LANES]  # the even samples and the odd ones


@kernel
def decimate(decimator: Decimator, sound: Samples, weights: Samples) -> Any:
    """The count of weights is a multiple of four."""
    history, phases = decimator.history, deinterleave(load(sound, 0), load(sound, LANES))
    for row in (_EVEN, _ODD):
        store(history, row, load(history, (row, LANES)))
        store(history, (row, LANES), load(history, (row, _NEWEST)))
        store(history, (row, _NEWEST), phases[row])
    first = second = third = fourth = spread(0.0)  # Four sums do not wait for each other.
    for age in range(0, len(weights) // 2, 2):
        first += weights[2 * age] * load(history, (_ODD, _NEWEST - age))
        second += weights[2 * age + 1] * load(history, (_EVEN, _NEWEST - age))
        third += weights[2 * age + 2] * load(history, (_ODD, _NEWEST - age - 1))
        fourth += weights[2 * age + 3] * load(history, (_EVEN, _NEWEST - age - 1))
    return (first + second) + (third + fourth)
