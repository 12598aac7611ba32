"""Interpolation, ramps, and fast approximations of exp and sin near 0."""

from typing import Any

import numpy as np

from rtrumpet.native.compiler import Floats, Record, Samples, kernel
from rtrumpet.native.lane_arrays import load
from rtrumpet.native.lanes import LANES

_COUNTING = np.arange(1, LANES + 1, dtype=np.float32)


@kernel
def clamp(value: float, low: float, high: float) -> float:
    """Limit a value to a range. NaN comes out as `low`."""
    return min(value, high) if value > low else low


@kernel
def mix(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


@kernel
def smooth_step(share: float) -> float:
    """From 0 to 1, level at both ends."""
    return share * share * (3 - 2 * share)


@kernel
def approach(value: float, target: float, step: float) -> float:
    """Move a value toward a target by at most one step."""
    return clamp(target, value - step, value + step)


@kernel
def small_exp(x: float) -> float:
    """exp(x) by its series, with an error under x^6 / 500 for an x within 0.3 of 0."""
    return 1 + x + x * x * (1 / 2 + x / 6 + x * x * (1 / 24 + x / 120))


@kernel
def small_sin(x: float) -> float:
    """sin(x) by its series, with an error under x^7 / 5000."""
    return x + x * x * x * (x * x / 120 - 1 / 6)


@kernel
def parabola_minimum(left: float, middle: float, right: float) -> tuple[float, float]:
    """Parabolic interpolation: the minimum's offset from the middle, -1 to 1, and its value."""
    offset = min(max(0.5 * (left - right) / max(left - 2 * middle + right, 1e-30), -1.0), 1.0)
    return offset, middle - 0.25 * (left - right) * offset


@kernel
def _cell(position: float, size: int) -> tuple[int, float]:
    """The entry before a position, and the next one's share. Past the ends, they hold."""
    position = clamp(position, 0.0, size - 1.0)
    index = min(int(position), size - 2)
    return index, position - index


@kernel
def look_up(table: Floats, row: float, column: float) -> float:
    """Bilinear interpolation in a table."""
    (top, down), (left, right) = _cell(row, table.shape[0]), _cell(column, table.shape[1])
    upper = mix(table[top, left], table[top, left + 1], right)
    lower = mix(table[top + 1, left], table[top + 1, left + 1], right)
    return mix(upper, lower, down)


@kernel
def scaled_cell(position: float, scales: Floats, gain: float) -> tuple[int, float, float]:
    """The entry before a position, and the weights of it and the next, each with its own scale."""
    index, share = _cell(position, len(scales))
    return index, gain * (1 - share) * scales[index], gain * share * scales[index + 1]


@kernel
def look_up_lanes(table: Samples, rows: Any, columns: Any, at: int) -> Any:
    """Bilinear interpolation in a table of vectors, between the entries of two `scaled_cell`."""
    (top, upper, lower), (left, first, second) = rows, columns
    above = first * load(table, (top, left, at)) + second * load(table, (top, left + 1, at))
    below = first * load(table, (top + 1, left, at)) + second * load(table, (top + 1, left + 1, at))
    return upper * above + lower * below


class Ramp(Record):
    """Carries a value from the control rate to the sample rate without steps."""

    value: float
    step: float
    target: float


@kernel
def ramp_to(ramp: Ramp, target: float, samples: int) -> None:
    ramp.value = ramp.target  # so rounding errors do not add up
    ramp.step = (target - ramp.target) / samples
    ramp.target = target


@kernel
def advance(ramp: Ramp) -> float:
    ramp.value += ramp.step
    return ramp.value


@kernel
def ramp_lanes(value: float, step: float, start: int) -> Any:
    """What `advance` gives from the call numbered `start` on."""
    return value + start * step + step * load(_COUNTING, 0)


@kernel
def ramp_values(ramp: Ramp) -> Any:
    """What the next sixteen calls of `advance` would give."""
    return ramp_lanes(ramp.value, ramp.step, 0)
