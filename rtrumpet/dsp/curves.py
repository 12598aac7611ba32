"""Straight lines between values: in time, and in a table."""

from rtrumpet.dsp.compiler import Floats, Record, Samples, kernel
from rtrumpet.dsp.lanes import LANES, load, spread, store


@kernel
def clamp(value: float, low: float, high: float) -> float:
    """NaN comes out as `low`."""
    return min(value, high) if value > low else low


@kernel
def mix(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


@kernel
def approach(value: float, target: float, step: float) -> float:
    return clamp(target, value - step, value + step)


@kernel
def _cell(position: float, size: int) -> tuple[int, float]:
    """The entry before a position, and the next one's share. Past the ends, they hold."""
    position = clamp(position, 0.0, size - 1.0)
    index = min(int(position), size - 2)
    return index, position - index


@kernel
def look_up(table: Floats, row: float, column: float) -> float:
    (top, down), (left, right) = _cell(row, table.shape[0]), _cell(column, table.shape[1])
    upper = mix(table[top, left], table[top, left + 1], right)
    lower = mix(table[top + 1, left], table[top + 1, left + 1], right)
    return mix(upper, lower, down)


@kernel
def look_up_lanes(table: Samples, row: float, column: float, result: Samples) -> None:
    """The same for a table of vectors, whose length is a multiple of the lanes."""
    (top, down), (left, right) = _cell(row, table.shape[0]), _cell(column, table.shape[1])
    for at in range(0, len(result), LANES):
        above, below = table[top], table[top + 1]
        upper = mix(load(above[left, at:]), load(above[left + 1, at:]), spread(right))
        lower = mix(load(below[left, at:]), load(below[left + 1, at:]), spread(right))
        store(result[at:], mix(upper, lower, spread(down)))


class Ramp(Record):
    """Carries a value from the control rate to the sample rate without steps."""

    value: float
    step: float
    target: float


@kernel
def aim(ramp: Ramp, target: float, samples: int) -> None:
    ramp.value = ramp.target  # so rounding errors do not add up
    ramp.step = (target - ramp.target) / samples
    ramp.target = target


@kernel
def advance(ramp: Ramp) -> float:
    ramp.value += ramp.step
    return ramp.value
