"""Peaks in the residual from which partials may be born."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rtrumpet.native.compiler import Complexes, Floats, entry_point
from rtrumpet.partials.spline.basis import ORDER, basis_window
from rtrumpet.partials.spline.extension import Partials, SplineModel, masking_level
from rtrumpet.partials.spline.fit import is_resolved

_TRANSIENT_SEGMENTS = 0.3  # the mean time of a step near the middle of the window
_PADDING = 2
_NOISE_MEDIANS = 4.0  # one bin of white noise in 65,000 is higher


class Peak(NamedTuple):
    amplitude: float
    cycles_per_sample: float
    glide: float  # cycles per sample, per sample
    delay_samples: float  # its mean time, from the middle knot of the window


@entry_point(nogil=False)
def _pick(spectra: Complexes, span: float, partials: Partials, floor: float, peaks: Floats) -> int:
    """The spectra are under the window, and under the window times the time from its middle."""
    spectrum, timed = spectra[0], spectra[1]
    size, count = 2 * (len(spectrum) - 1), 0
    for k in range(1, len(spectrum) - 1):
        if spectrum[k].real ** 2 + spectrum[k].imag ** 2 <= floor**2:
            continue
        below, height, above = abs(spectrum[k - 1]), abs(spectrum[k]), abs(spectrum[k + 1])
        if not 0 < below < height >= above > 0:
            continue
        cycles = (k + math.log(above / below) / math.log(height**2 / (above * below)) / 2) / size
        moment = 0.0
        for near in range(k - 1, k + 2):
            moment += (timed[near] * spectrum[near].conjugate()).real
        delay = moment / (below**2 + height**2 + above**2)
        is_transient = delay > _TRANSIENT_SEGMENTS * span  # it waits until the window covers it
        if (
            is_resolved(cycles, span)
            and not is_transient
            and height > masking_level(partials, cycles, span)
        ):
            # A chirp's frequencies arrive in turn. Exact for a Gaussian, which BS_4 nearly is.
            spread = timed[k + 1] / spectrum[k + 1] - timed[k - 1] / spectrum[k - 1]
            glide = 2 / size * spread.real / abs(spread) ** 2
            peaks[count, 0], peaks[count, 1] = height, cycles
            peaks[count, 2], peaks[count, 3] = glide, delay
            count += 1
    return count


def find_peaks(model: SplineModel, function: int, floor: float, is_pitched: bool) -> Iterator[Peak]:
    """Those above the floor and the mask, the highest first. One basis function is the window."""
    window, knots = basis_window(model.grid, function), model.grid.knots[function:]
    span = len(window) / ORDER
    windowed = model.residual[knots[0] : knots[ORDER]] * window * (2 / span)
    delays = np.arange(knots[0], knots[ORDER]) - knots[ORDER // 2]
    size = 1 << (_PADDING * len(window) - 1).bit_length()
    spectra = np.fft.rfft([windowed, windowed * delays], size)
    if not is_pitched:  # otherwise the median may be that of harmonics
        median = np.partition(np.abs(spectra[0]), size // 4)[size // 4]
        floor = max(floor, _NOISE_MEDIANS * float(median))
    peaks = np.empty((size // 4, len(Peak._fields)))
    count = _pick(spectra, span, model.partials, floor, peaks)
    return map(Peak._make, sorted(peaks[:count].tolist(), reverse=True))
