"""The periods that a sound may have: dips in how unlike itself it is after each lag.

Each lag has a window of its own, no longer than it needs. So a high note is known within a few
milliseconds, where one window for all (`analysis/yin.py`) waits as long as for the lowest.
"""

import math
from typing import Annotated

import numpy as np

from rtrumpet.estimation.hearing.signal import HISTORY_SAMPLES, RATE_HZ, whole_periods
from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

LONGEST_LAG = RATE_HZ // 48  # reaches mains hum, so that it is known for what it is
MOST_DIPS = 48
_SHORTEST_LAG = 6
_SHALLOWEST = 0.6
_UNLIKE = 0.7  # a dip counts only after the sound has been this unlike itself


class Dips(Record):
    """By rising period. A depth is 0 for a periodic sound and about 1 for noise."""

    count: int
    deepest: float
    periods: Annotated[Floats, MOST_DIPS]
    depths: Annotated[Floats, MOST_DIPS]
    energies: Annotated[Floats, HISTORY_SAMPLES + 1]  # running sums


@kernel
def _stop(lag: int, window: int, is_centred: bool) -> int:
    return (HISTORY_SAMPLES + window + lag) // 2 if is_centred else HISTORY_SAMPLES


@kernel
def _depth(dips: Dips, sound: Samples, lag: int, window: int, is_centred: bool) -> float:
    stop = _stop(lag, window, is_centred)
    start, sums = stop - window, dips.energies
    early, late = sound[start - lag :], sound[start:]
    product = np.float32(0)
    for index in range(window):
        product += early[index] * late[index]
    before, after = sums[stop - lag] - sums[start - lag], sums[stop] - sums[start]
    # A swell is forgiven, as attacks are swells. A decay is not: one pulse rings like that.
    scale = math.sqrt(before * after) if after > before else 0.5 * (before + after)
    return float(1 - product / (scale + 1e-20))


@kernel
def _vertex(left: float, middle: float, right: float) -> tuple[float, float]:
    """The place and the value of the bottom of a parabola."""
    offset = min(max(0.5 * (left - right) / max(left - 2 * middle + right, 1e-30), -1.0), 1.0)
    return offset, middle - 0.25 * (left - right) * offset


@entry_point(nogil=True)
def find_dips(dips: Dips, sound: Samples, least_window: int, is_centred: bool) -> None:
    """At the end of a history, or else at its middle."""
    for index in range(HISTORY_SAMPLES):
        dips.energies[index + 1] = dips.energies[index] + float(sound[index]) ** 2
    dips.count, dips.deepest = 0, 1.0
    left = middle = highest = 0.0
    for lag in range(2, LONGEST_LAG + 2):
        right = _depth(dips, sound, lag, max(least_window, lag), is_centred)
        is_dip = left > middle <= right and middle < _SHALLOWEST and highest > _UNLIKE
        if is_dip and lag > _SHORTEST_LAG and dips.count < MOST_DIPS:
            offset, depth = _vertex(left, middle, right)
            dips.periods[dips.count], dips.depths[dips.count] = lag - 1 + offset, max(depth, 0.0)
            dips.deepest = min(dips.deepest, max(depth, 0.0))
            dips.count += 1
        left, middle, highest = middle, right, max(highest, right)


@kernel
def _mismatch(sound: Samples, lag: int, window: int, is_centred: bool) -> float:
    """Like `_depth`, under a taper and with every swell and decay forgiven."""
    start = _stop(lag, window, is_centred) - window
    early, late = sound[start - lag :], sound[start:]
    before = after = product = 1e-30
    for index in range(window):
        weight = (index + 0.5) * (window - 0.5 - index)
        before += weight * early[index] * early[index]
        after += weight * late[index] * late[index]
        product += weight * early[index] * late[index]
    return 1 - product / math.sqrt(before * after)


@entry_point(nogil=True)
def exact_period(
    sound: Samples, rough: float, least_window: int, least_lag: int, is_centred: bool
) -> tuple[float, float]:
    """The period and the depth of the nearest dip. A lag of several periods is more exact."""
    periods = math.ceil(least_lag / rough)
    lag, window = round(periods * rough), round(whole_periods(rough, least_window))
    left = _mismatch(sound, lag - 1, window, is_centred)
    middle = _mismatch(sound, lag, window, is_centred)
    right = _mismatch(sound, lag + 1, window, is_centred)
    for _ in range(1 + lag // 40):
        if left < min(middle, right):
            lag -= 1
            left, middle, right = _mismatch(sound, lag - 1, window, is_centred), left, middle
        elif right < middle:
            lag += 1
            left, middle, right = middle, right, _mismatch(sound, lag + 1, window, is_centred)
    offset, depth = _vertex(left, middle, right)
    return (lag + offset) / periods, depth
