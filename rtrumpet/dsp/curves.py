"""Straight lines between values: in time, and in a table."""

from rtrumpet.dsp.compiler import Floats, Record, kernel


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
def look_up(table: Floats, row: float, column: float) -> float:
    """Bilinear interpolation that holds the values at the edges."""
    rows, columns = table.shape
    row, column = clamp(row, 0.0, rows - 1.0), clamp(column, 0.0, columns - 1.0)
    top, left = min(int(row), rows - 2), min(int(column), columns - 2)
    upper = mix(table[top, left], table[top, left + 1], column - left)
    lower = mix(table[top + 1, left], table[top + 1, left + 1], column - left)
    return mix(upper, lower, row - top)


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
