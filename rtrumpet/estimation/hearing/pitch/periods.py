"""Candidate periods of a sound: the dips in its normalised difference function.

Each lag has a window of its own, no longer than it needs. So a high note is known within a few
milliseconds, where one window for all (`analysis/yin.py`) waits as long as for the lowest.
"""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.curves import mix, parabola_minimum
from rtrumpet.estimation.hearing.signal import HISTORY_SAMPLES, HOP_S, RATE_HZ, whole_periods
from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

WINDOW_SAMPLES = round(0.008 * RATE_HZ)
EXACT_LAG = round(0.002 * RATE_HZ)
_SHORTEST_LAG, _LONGEST_LAG = 5, RATE_HZ // 39  # from above C8 to below E1
_MOST_DIPS = 64
_HIGHEST_DIP = 0.8
_LEAST_PEAK_BEFORE_DIP = 0.7  # a dip counts only after the function has risen this high
_STEEPEST_RISE = 100.0  # of the energy in one period; beyond it, there was nothing to compare with
_NEAR = 0.015  # of a period
_AVERAGES_S = (0.02, 0.12)


class Dips(Record):
    """In order of rising period. Aperiodicity is 0 for a periodic sound and about 1 for noise."""

    count: int
    shortest_period: float  # at shorter lags, the wave is only alike because it is smooth
    periods: Annotated[Floats, _MOST_DIPS]
    aperiodicities: Annotated[Floats, _MOST_DIPS]
    # These have the aperiodicity at each lag: now, and averaged over each of `_AVERAGES_S`.
    functions: Annotated[Floats, 1 + len(_AVERAGES_S), _LONGEST_LAG + 2]
    energies: Annotated[Floats, 2 * _LONGEST_LAG + 3]  # of the latest samples, by their number


@kernel
def _aperiodicity(dips: Dips, sound: Samples, lag: int) -> float:
    window = max(WINDOW_SAMPLES, lag)
    early, late = sound[HISTORY_SAMPLES - window - lag :], sound[HISTORY_SAMPLES - window :]
    product = np.float32(0)
    for index in range(window):
        product += early[index] * late[index]
    before, after = dips.energies[window + lag] - dips.energies[lag], dips.energies[window]
    # A rising level is normalised away, as attacks rise. A decay is not, as one pulse rings so.
    before = max(before, after / _STEEPEST_RISE)
    scale = math.sqrt(before * after) if after > before else 0.5 * (before + after)
    return float(1 - product / (scale + 1e-20))


@kernel
def _minimum_at(function: Floats, lag: int) -> tuple[bool, float, float]:
    """Whether a minimum lies at this lag, and its exact place and depth."""
    if not function[lag - 1] > function[lag] <= function[lag + 1]:
        return False, float(lag), function[lag]
    offset, depth = parabola_minimum(function[lag - 1], function[lag], function[lag + 1])
    return True, lag + offset, depth


@entry_point(nogil=True)
def find_dips(dips: Dips, sound: Samples) -> None:
    """Fill `dips` from the end of the history."""
    for count in range(1, len(dips.energies)):
        dips.energies[count] = dips.energies[count - 1] + float(sound[HISTORY_SAMPLES - count]) ** 2
    function = dips.functions[0]
    for lag in range(1, len(function)):
        function[lag] = _aperiodicity(dips, sound, lag)
    for age in range(len(_AVERAGES_S)):
        average, share = dips.functions[1 + age], HOP_S / _AVERAGES_S[age]
        for lag in range(len(function)):
            average[lag] = mix(average[lag], function[lag], share)
    first = 1
    while first < _LONGEST_LAG and function[first] < _LEAST_PEAK_BEFORE_DIP:
        first += 1
    dips.count, dips.shortest_period = 0, max(first, _SHORTEST_LAG - 0.5)
    for lag in range(max(first, _SHORTEST_LAG), _LONGEST_LAG + 1):
        is_dip, period, aperiodicity = _minimum_at(function, lag)
        if is_dip and aperiodicity < _HIGHEST_DIP and dips.count < _MOST_DIPS:
            dips.periods[dips.count], dips.aperiodicities[dips.count] = period, aperiodicity
            dips.count += 1


@kernel
def aperiodicity_near(dips: Dips, age: int, period: float) -> float:
    """The least within a quarter of a semitone, or 1 if the period is out of reach."""
    if not dips.shortest_period <= period <= _LONGEST_LAG + 1:
        return 1.0
    least, longest = 2.0, min(round(period * (1 + _NEAR)), _LONGEST_LAG)
    for lag in range(round(period * (1 - _NEAR)), longest + 1):
        least = min(least, _minimum_at(dips.functions[age], lag)[2])
    return max(least, 0.0)


@kernel
def _tapered_aperiodicity(sound: Samples, lag: int, window: int, is_centred: bool) -> float:
    """Like `_aperiodicity`, under a taper and with any change of level normalised away."""
    start = (HISTORY_SAMPLES - window + lag) // 2 if is_centred else HISTORY_SAMPLES - window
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
