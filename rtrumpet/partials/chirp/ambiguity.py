"""Each peak as a linear chirp, from the ridge of its ambiguity function (Geier 2006, ch. 6).

A candidate's band is shifted to zero and decimated, so that time counts in periods of the spacing
of the partials. One set of tables then serves every pitch and sample rate.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from rtrumpet.native.compiler import Complexes, Floats, Integers, Samples, entry_point, kernel
from rtrumpet.partials.peaks.frames import WINDOW_PERIODS, hann, spectra_at
from rtrumpet.partials.peaks.picking import PeakTable, interpolate_peak

_PERIOD_SAMPLES = 4  # after decimation: the product of two bands is twice as wide as one
_FLAT_SPACINGS, _STOP_SPACINGS = 0.25, 0.75  # the band-pass, on each side of a candidate
_RINGING_PERIODS = 5  # room for the band-pass at each end of a segment
_TAPER_PERIODS = 3
_DOPPLER_PADDING = 4
_WIDEST_SWEEP_SPACINGS = 1.5  # in one window: the ridge is sought no further
_MOST_SPREAD_SPACINGS = 0.05
_MOST_SHIFT_SPACINGS = 0.3  # from its candidate; any further, it is a neighbour's skirt


class ChirpEstimator(NamedTuple):
    segment_periods: int
    lags: int  # the half-lag m runs from 1 to this; at 0 all the noise would gather
    window: Floats
    band_pass: Complexes  # [bin, n]: from the bins around a candidate to its decimated signal
    doppler: Complexes  # [k, n]: w[n] exp(-j 2 pi k n / N), with k = 0 and n = 0 in the middle
    doppler_size: int  # N
    steepest: float  # of the ridge, in bins a lag


def new_chirp_estimator(window_periods: float, longest_lag_periods: float) -> ChirpEstimator:
    length = window_periods * _PERIOD_SAMPLES
    half, lags = math.ceil(length / 2) - 1, round(longest_lag_periods * _PERIOD_SAMPLES / 2)
    needed_periods = 2 * ((half + lags) / _PERIOD_SAMPLES + _RINGING_PERIODS)
    # Whole windows of the candidates, whose length is one that transforms fast.
    segment_periods = WINDOW_PERIODS * math.ceil(needed_periods / WINDOW_PERIODS)

    # Frequency sampling, with no delay; the inverse DFT is taken only at the samples needed.
    reach = math.ceil(_STOP_SPACINGS * segment_periods) - 1
    spacings = np.arange(-reach, reach + 1) / segment_periods
    skirt = np.interp(np.abs(spacings), [_FLAT_SPACINGS, _STOP_SPACINGS], [0, np.pi / 2])
    periods = np.arange(-half - lags, half + lags + 1) / _PERIOD_SAMPLES
    band_pass = np.cos(skirt)[:, None] ** 2 * np.exp(2j * np.pi * np.outer(spacings, periods))

    n, size = np.arange(-half, half + 1), round(_DOPPLER_PADDING * length)
    steepest = _WIDEST_SWEEP_SPACINGS * _DOPPLER_PADDING * 2 / _PERIOD_SAMPLES
    reach = math.ceil(steepest * lags) + 1
    window = hann(n, length)
    turns = np.outer(np.arange(-reach, reach + 1), n) / size
    doppler = np.asarray(window * np.exp(-2j * np.pi * turns), np.complex128)
    return ChirpEstimator(segment_periods, lags, window, band_pass, doppler, size, steepest)


@kernel
def _ridge_bin(estimator: ChirpEstimator, z: Complexes, m: int, heights: Floats) -> float:
    """Where |AF[k, m]| is highest (eq. B.2)."""
    doppler, reach = estimator.doppler, math.ceil(estimator.steepest * m)
    middle, later, earlier = len(doppler) // 2, z[estimator.lags + m :], z[estimator.lags - m :]
    for k in range(middle - reach - 1, middle + reach + 2):
        value = 0j
        for n in range(doppler.shape[1]):
            value += later[n] * earlier[n].conjugate() * doppler[k, n]
        heights[k] = value.real**2 + value.imag**2
    top = middle
    for k in range(middle - reach, middle + reach + 1):
        top = k if heights[k] > heights[top] else top
    offset, _ = interpolate_peak(heights[top - 1], heights[top], heights[top + 1])
    return top - middle + offset


@kernel
def _on_ridge(estimator: ChirpEstimator, z: Complexes, m: int, k: float) -> complex:
    """AF[k, m] between bins. With n centred, its phase is that of the frequency alone (eq. 6.2)."""
    window, step_rad = estimator.window, -2 * math.pi * k / estimator.doppler_size
    phasor, step = cmath.rect(1.0, -step_rad * (len(window) // 2)), cmath.rect(1.0, step_rad)
    later, earlier, value = z[estimator.lags + m :], z[estimator.lags - m :], 0j
    for n in range(len(window)):
        value += window[n] * later[n] * earlier[n].conjugate() * phasor
        phasor *= step
    return value


@kernel
def _projection(estimator: ChirpEstimator, z: Complexes, cycles: float, chirp: float) -> complex:
    """On the chirp of eq. A.1. Its angle is steadier than that of the middle sample."""
    window, value = estimator.window, 0j
    for index in range(len(window)):
        n = index - len(window) // 2
        model_rad = 2 * math.pi * cycles * n + math.pi * chirp * n**2
        value += z[estimator.lags + index] * cmath.rect(window[index], -model_rad)
    return value


@entry_point(nogil=True)
def _estimate(
    estimator: ChirpEstimator,
    bands: Complexes,
    spacing_hz: float,
    heights: Floats,
    peaks: PeakTable,
) -> None:
    """The peaks come with the centres of their bands. One that is no single chirp is silenced."""
    lags, rate_hz = estimator.lags, _PERIOD_SAMPLES * spacing_hz
    for index in range(len(peaks)):
        z, peak = bands[index], peaks[index]
        moment = inertia = 0.0
        for m in range(1, lags + 1):
            moment += m * _ridge_bin(estimator, z, m, heights)
            inertia += m**2
        slope = moment / inertia  # least squares, through the origin

        amplitude = mean = mean_square = 0.0
        before = 1 + 0j
        for m in range(1, lags + 1):
            ridge = _on_ridge(estimator, z, m, slope * m)
            cycles = cmath.phase(ridge * before.conjugate()) / (4 * math.pi)  # eq. 6.4
            mean, mean_square = mean + cycles / lags, mean_square + cycles**2 / lags
            amplitude, before = amplitude + math.sqrt(abs(ridge)) / lags, ridge

        chirp = slope / (2 * estimator.doppler_size)  # in cycles a sample, each sample
        is_single = (mean_square - mean**2) * _PERIOD_SAMPLES**2 < _MOST_SPREAD_SPACINGS**2
        is_near = abs(mean) * _PERIOD_SAMPLES < _MOST_SHIFT_SPACINGS
        peak["frequency_hz"] += mean * rate_hz
        peak["chirp_hz_per_s"] = chirp * rate_hz**2
        peak["amplitude"] = amplitude if is_single and is_near else 0.0
        peak["phase_rad"] = cmath.phase(_projection(estimator, z, mean, chirp))


def estimate_chirps(
    estimator: ChirpEstimator,
    sound: Samples,
    rate_hz: int,
    centres: Integers,
    spacing_hz: float,
    candidates: PeakTable,
) -> PeakTable:
    """The candidates that prove to be single chirps. Their frames are places in `centres`."""
    size = 2 * round(estimator.segment_periods * rate_hz / spacing_hz / 2)
    bin_hz, width = rate_hz / size, len(estimator.band_pass)
    edge_periods = (0.5 - np.abs(np.arange(size) / size - 0.5)) * estimator.segment_periods
    taper = np.sin(np.pi / 2 * np.minimum(edge_periods / _TAPER_PERIODS, 1)) ** 2
    spectra = np.pad(spectra_at(sound, centres, taper / size), [(0, 0), (width // 2, width // 2)])

    peaks, bins = candidates.copy(), np.rint(candidates["frequency_hz"] / bin_hz).astype(np.int64)
    peaks["frequency_hz"] = bins * bin_hz
    bands = spectra[peaks["frame"][:, None], bins[:, None] + np.arange(width)] @ estimator.band_pass
    heights = np.empty(len(estimator.doppler))
    _estimate(estimator, bands, estimator.segment_periods * bin_hz, heights, peaks)
    return peaks[peaks["amplitude"] > 0]
