"""The period of one frame, by YIN (de Cheveigné and Kawahara 2002)."""

import math
from typing import NamedTuple

import numpy as np

from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

_WINDOW_PERIODS = 1.5  # of the lowest pitch
_FIT_REACH = 4  # lags on each side of a dip: a parabola misjudges the depth of a narrow one
_SILENCE = 1e-12  # a difference under this share of the energy is rounding error
# YIN's fixed threshold takes half the period when the odd harmonics are weak. Here a dip must be
# nearly as deep as the deepest: within a margin that widens as the sound gets less periodic.
_LEAST_MARGIN, _WIDEST_MARGIN, _MARGIN_PER_DEPTH = 0.004, 0.1, 2.0
# A rough note's subharmonics look just the same, so a period once heard clearly is held on to.
_CLEAR_DEPTH, _HOLDING_MARGIN, _HOLDING_DRIFT = 0.005, 0.06, 0.03


class HeldPeriod(Record):
    period: float  # 0 if none


class Yin(NamedTuple):
    held: HeldPeriod
    shortest_lag: int
    longest_lag: int
    window_samples: int
    span_samples: int  # what one frame reads, half on each side of its centre
    differences: Floats
    periods: Floats  # of the dips, in samples
    depths: Floats
    fit: Floats  # from the differences around a dip to the polynomial through them
    polynomial: Floats


def new_yin(rate_hz: float, lowest_hz: float, highest_hz: float) -> Yin:
    """Allocate the buffers for `find_period`.

    The sound should have little above a fifth of its rate.
    """
    shortest = max(math.floor(rate_hz / highest_hz), _FIT_REACH)
    longest = math.ceil(rate_hz / lowest_hz)
    window, lags = 32 * math.ceil(_WINDOW_PERIODS * longest / 32), longest + _FIT_REACH + 1
    differences, periods, depths = np.zeros((3, lags))
    fit = np.linalg.inv(np.vander(np.arange(-_FIT_REACH, _FIT_REACH + 1.0))).astype(np.float64)
    return Yin(
        HeldPeriod.zeroed(),
        shortest,
        longest,
        window,
        window + lags,
        differences,
        periods,
        depths,
        fit,
        np.zeros(len(fit)),
    )


@kernel
def _measure_differences(yin: Yin, span: Samples) -> None:
    """Each lag compares two stretches that lie evenly about the centre."""
    for lag in range(len(yin.differences)):
        start = (len(yin.differences) - lag) // 2
        early, late = span[start:], span[start + lag :]
        total = np.float32(0)
        for index in range(yin.window_samples):
            difference = early[index] - late[index]
            total += difference * difference
        yin.differences[lag] = total


@kernel
def _refine_minimum(yin: Yin, lag: int) -> tuple[float, float]:
    """The place and the value of the minimum near a whole lag."""
    for power in range(len(yin.fit)):
        yin.polynomial[power] = 0
        for point in range(len(yin.fit)):
            yin.polynomial[power] += (
                yin.fit[power, point] * yin.differences[lag - _FIT_REACH + point]
            )
    offset = value = 0.0
    for _ in range(3):
        value = slope = curvature = 0.0
        for power in range(len(yin.fit)):
            curvature = curvature * offset + 2 * slope
            slope = slope * offset + value
            value = value * offset + yin.polynomial[power]
        if curvature > 0:
            offset = min(max(offset - slope / curvature, -1.0), 1.0)
    return lag + offset, max(value, 0.0)


@kernel
def _choose_period(yin: Yin, dips: int, deepest: float) -> tuple[float, float]:
    margin = min(_LEAST_MARGIN + _MARGIN_PER_DEPTH * deepest, _WIDEST_MARGIN)
    for dip in range(dips):
        period, depth = yin.periods[dip], yin.depths[dip]
        is_held = abs(period - yin.held.period) < _HOLDING_DRIFT * period
        if depth < min(deepest + (max(margin, _HOLDING_MARGIN) if is_held else margin), 1.0):
            yin.held.period = period if is_held or depth < _CLEAR_DEPTH else 0.0
            return period, depth
    yin.held.period = 0.0
    return float(yin.longest_lag), 1.0


@entry_point(nogil=True)
def find_period(yin: Yin, span: Samples) -> tuple[float, float]:
    """The next frame's period in samples, and aperiodicity: the longest lag and 1 with no dip."""
    _measure_differences(yin, span)
    energy = 0.0
    for index in range(yin.span_samples):
        energy += span[index] * span[index]

    differences = yin.differences
    dips, total, deepest = 0, 0.0, 1.0
    for lag in range(1, yin.longest_lag + 1):
        total += differences[lag]
        is_dip = differences[lag - 1] > differences[lag] <= differences[lag + 1]
        if is_dip and lag >= yin.shortest_lag and total > _SILENCE * energy * lag:
            yin.periods[dips], difference = _refine_minimum(yin, lag)
            yin.depths[dips] = difference * lag / total
            deepest = min(deepest, yin.depths[dips])
            dips += 1

    return _choose_period(yin, dips, deepest)
