"""Candidate periods of a sound: the dips in its normalised difference function.

Each lag has a window of its own, no longer than it needs. So a high note is known within a few
milliseconds, where one window for all (`analysis/yin.py`) waits as long as for the lowest.
"""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.curves import parabola_minimum
from rtrumpet.estimation.hearing.signal import HISTORY_SAMPLES, RATE_HZ, whole_periods
from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

LONGEST_LAG = RATE_HZ // 48  # long enough to recognise mains hum
MOST_DIPS = 48
_SHORTEST_LAG = 6
_HIGHEST_DIP = 0.6
_LEAST_PEAK_BEFORE_DIP = 0.7  # a dip counts only after the function has risen this high


class Dips(Record):
    """In order of rising period. Aperiodicity is 0 for a periodic sound and about 1 for noise."""

    count: int
    least_aperiodicity: float
    periods: Annotated[Floats, MOST_DIPS]
    aperiodicities: Annotated[Floats, MOST_DIPS]
    energies: Annotated[Floats, HISTORY_SAMPLES + 1]  # running sums


@kernel
def _window_end(lag: int, window: int, is_centred: bool) -> int:
    return (HISTORY_SAMPLES + window + lag) // 2 if is_centred else HISTORY_SAMPLES


@kernel
def _aperiodicity(dips: Dips, sound: Samples, lag: int, window: int, is_centred: bool) -> float:
    stop = _window_end(lag, window, is_centred)
    start, sums = stop - window, dips.energies
    early, late = sound[start - lag :], sound[start:]
    product = np.float32(0)
    for index in range(window):
        product += early[index] * late[index]
    before, after = sums[stop - lag] - sums[start - lag], sums[stop] - sums[start]
    # A rising level is normalised away, as attacks rise. A decay is not, as one pulse rings so.
    scale = math.sqrt(before * after) if after > before else 0.5 * (before + after)
    return float(1 - product / (scale + 1e-20))


@entry_point(nogil=True)
def find_dips(dips: Dips, sound: Samples, least_window: int, is_centred: bool) -> None:
    """Fill `dips` from the middle of the history if centred, or else from its end."""
    for index in range(HISTORY_SAMPLES):
        dips.energies[index + 1] = dips.energies[index] + float(sound[index]) ** 2
    dips.count, dips.least_aperiodicity = 0, 1.0
    left = middle = highest = 0.0
    for lag in range(2, LONGEST_LAG + 2):
        right = _aperiodicity(dips, sound, lag, max(least_window, lag), is_centred)
        is_dip = (
            left > middle <= right and middle < _HIGHEST_DIP and highest > _LEAST_PEAK_BEFORE_DIP
        )
        if is_dip and lag > _SHORTEST_LAG and dips.count < MOST_DIPS:
            offset, aperiodicity = parabola_minimum(left, middle, right)
            dips.periods[dips.count] = lag - 1 + offset
            dips.aperiodicities[dips.count] = max(aperiodicity, 0.0)
            dips.least_aperiodicity = min(dips.least_aperiodicity, max(aperiodicity, 0.0))
            dips.count += 1
        left, middle, highest = middle, right, max(highest, right)


@kernel
def _tapered_aperiodicity(sound: Samples, lag: int, window: int, is_centred: bool) -> float:
    """Like `_aperiodicity`, under a taper and with any change of level normalised away."""
    start = _window_end(lag, window, is_centred) - window
    early, late = sound[start - lag :], sound[start:]
    before = after = product = 1e-30
    for index in range(window):
        weight = (index + 0.5) * (window - 0.5 - index)
        before += weight * early[index] * early[index]
        after += weight * late[index] * late[index]
        product += weight * early[index] * late[index]
    return 1 - product / math.sqrt(before * after)


@entry_point(nogil=True)
def refine_period(
    sound: Samples, rough_period: float, least_window: int, least_lag: int, is_centred: bool
) -> tuple[float, float]:
    """The period and aperiodicity of the dip nearest to a rough period.

    It measures over a lag of several periods, which is more exact.
    """
    periods = math.ceil(least_lag / rough_period)
    lag, window = round(periods * rough_period), round(whole_periods(rough_period, least_window))
    left = _tapered_aperiodicity(sound, lag - 1, window, is_centred)
    middle = _tapered_aperiodicity(sound, lag, window, is_centred)
    right = _tapered_aperiodicity(sound, lag + 1, window, is_centred)
    for _ in range(1 + lag // 40):
        if left < min(middle, right):
            lag -= 1
            middle, right = left, middle
            left = _tapered_aperiodicity(sound, lag - 1, window, is_centred)
        elif right < middle:
            lag += 1
            left = middle
            middle = right
            right = _tapered_aperiodicity(sound, lag + 1, window, is_centred)
    offset, aperiodicity = parabola_minimum(left, middle, right)
    return (lag + offset) / periods, aperiodicity
