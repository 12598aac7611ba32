"""The peaks of every frame, as the trackers take them, and their reading from a plain spectrum."""

import cmath
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtrumpet.dsp.curves import parabola_minimum
from rtrumpet.native.compiler import Floats, Integers, Samples, entry_point, kernel
from rtrumpet.partials.peaks.frames import PADDING, Frames, Spectra, batches, hann, spectra_at
from rtrumpet.partials.tracks import ProgressCallback, joined

PEAK = np.dtype(
    [
        ("frame", np.int32),
        ("frequency_hz", np.float32),
        ("amplitude", np.float32),
        ("phase_rad", np.float32),
        ("chirp_hz_per_s", np.float32),
    ]
)
PeakTable = NDArray[Any]

_BLOCK_FRAMES = 128
_FAINTEST = 1e-6  # -120 dB
_NEAREST_BINS = 2.6  # of the unpadded window; any nearer, two peaks would share their energy
_LOWEST_BINS = 1.5  # any lower, a peak merges with its image
_SIDE_LOBE_MARGIN = 1.5


class Peaks(NamedTuple):
    table: PeakTable  # by frame, and then by frequency
    starts: Integers  # frame k has the rows from starts[k] up to starts[k + 1]
    times_s: Floats
    spacings_hz: Floats


@kernel
def interpolate_peak(below: float, top: float, above: float) -> tuple[float, float]:
    """The offset and the height of a parabola through the logarithms of three magnitudes."""
    left, right = math.log(below / top + 1e-9), math.log(above / top + 1e-9)
    offset, lowest = parabola_minimum(-left, 0.0, -right) if left + right < 0 else (0.0, 0.0)
    return offset, top * math.exp(-lowest)


@kernel
def _leakage(distance_bins: float) -> float:
    """The share of a peak that a weaker one must exceed, not to be taken for its side lobe."""
    if distance_bins < _NEAREST_BINS:
        return 1.0
    return _SIDE_LOBE_MARGIN / (math.pi * distance_bins * (distance_bins**2 - 1))


@entry_point(nogil=True)
def _pick(
    spectra: Spectra, magnitudes: Samples, bin_hz: float, maxima: Integers, found: PeakTable
) -> None:
    """Fill each row of `found` with the highest maxima of a spectrum."""
    margin = int(_LOWEST_BINS * PADDING)
    for row in range(len(spectra)):
        spectrum, heights, count = spectra[row], magnitudes[row], 0
        for k in range(margin, len(heights) - margin):
            if heights[k] > max(heights[k - 1], _FAINTEST) and heights[k] >= heights[k + 1]:
                maxima[count], count = k, count + 1

        for peak in found[row]:
            if count == 0:
                break
            k = maxima[0]
            for other in maxima[:count]:
                k = other if heights[other] > heights[k] else k
            offset, peak["amplitude"] = interpolate_peak(heights[k - 1], heights[k], heights[k + 1])
            slope_rad = cmath.phase(spectrum[k + 1] * spectrum[k - 1].conjugate()) / 2
            peak["frequency_hz"] = (k + offset) * bin_hz
            peak["phase_rad"] = cmath.phase(spectrum[k]) + offset * slope_rad

            left = 0
            for other in maxima[:count]:
                if heights[other] > heights[k] * _leakage(abs(other - k) / PADDING):
                    maxima[left], left = other, left + 1
            count = left


def spectral_peaks(
    sound: Samples, rate_hz: int, centres: Integers, window_samples: int, most: int
) -> PeakTable:
    """Under a Hann window. A peak's frame is its place in `centres`, and it has no chirp rate."""
    size = PADDING * window_samples
    spectra = spectra_at(sound, centres, hann(np.arange(size) - size // 2, window_samples))
    found = np.zeros((len(centres), min(most, window_samples // 4)), PEAK)
    found["frame"] = np.arange(len(centres))[:, None]
    _pick(spectra, np.abs(spectra), rate_hz / size, np.empty(size, np.int64), found)
    return found[found["amplitude"] > 0]


def gather_peaks(
    frames: Frames,
    rate_hz: int,
    measure: Callable[[Integers, int], PeakTable],
    report: ProgressCallback,
) -> Peaks:
    """`measure` is given centres and a window length, both in samples."""
    last = len(frames.times_s) - 1

    def block_from(first: int) -> PeakTable:
        block, pieces = slice(first, min(first + _BLOCK_FRAMES, last)), []
        for batch, window_samples in batches(frames, block, rate_hz):
            centres = np.rint(frames.times_s[batch] * rate_hz).astype(np.int64)
            pieces.append(measure(centres, window_samples))
            pieces[-1]["frame"] = batch[pieces[-1]["frame"]]
        table = np.concatenate(pieces)
        report(float(frames.times_s[block.stop]))
        return table[np.lexsort((table["frequency_hz"], table["frame"]))]

    return peaks_of(joined(map(block_from, range(1, last, _BLOCK_FRAMES)), PEAK), frames)


def peaks_of(table: PeakTable, frames: Frames) -> Peaks:
    numbers = np.arange(len(frames.times_s) + 1, dtype=np.int32)
    return Peaks(table, np.searchsorted(table["frame"], numbers), *frames)
