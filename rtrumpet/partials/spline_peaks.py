"""Peaks in the residual from which partials may be born."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from rtrumpet.dsp.compiler import Complexes, Floats, entry_point
from rtrumpet.partials.spline_basis import ORDER, basis_window
from rtrumpet.partials.spline_fit import is_resolved
from rtrumpet.partials.spline_life import Model, Partials, mask

_TRANSIENT_SEGMENTS = 0.3  # the mean time of a step near the middle of the window
_PADDING = 2


class Peaks(NamedTuple):
    """The highest first."""

    cycles_per_sample: Floats
    phasors: Complexes  # at the start of the window


@entry_point(nogil=False)
def _pick(spectra: Complexes, span: float, partials: Partials, floor: float, peaks: Peaks) -> int:
    """The spectra are under the window, and under the window times the time from its middle."""
    spectrum, timed = spectra[0], spectra[1]
    size, count = 2 * (len(spectrum) - 1), 0
    for k in range(1, len(spectrum) - 1):
        if spectrum[k].real ** 2 + spectrum[k].imag ** 2 <= floor**2:
            continue
        below, height, above = abs(spectrum[k - 1]), abs(spectrum[k]), abs(spectrum[k + 1])
        if not 0 < below < height >= above > 0:
            continue
        offset = math.log(above / below) / math.log(height**2 / (above * below)) / 2
        cycles = (k + offset) / size
        moment = energy = 0.0
        for near in range(k - 1, k + 2):
            moment += (timed[near] * spectrum[near].conjugate()).real
            energy += abs(spectrum[near]) ** 2
        # An onset waits until the window covers it.
        is_transient = moment / energy > _TRANSIENT_SEGMENTS * span
        if is_resolved(cycles, span) and not is_transient and height > mask(partials, cycles, span):
            peaks.cycles_per_sample[count] = cycles
            peaks.phasors[count] = spectrum[k] * cmath.exp(
                -1j * math.pi * offset * ORDER * span / size
            )
            count += 1
    return count


def find_peaks(model: Model, function: int, floor: float) -> Peaks:
    """Those above the floor and the mask, with one basis function for a window."""
    window = basis_window(model.grid, function)
    start, length = model.grid.knots[function], len(window)
    windowed = model.residual[start : start + length] * window * (2 * ORDER / length)
    middle = model.grid.knots[function + 1 : function + ORDER].sum() + 2 * start + length
    delays = np.arange(length) - (middle / (ORDER + 1) - start)
    size = 1 << (_PADDING * length - 1).bit_length()
    spectra = np.fft.rfft([windowed, windowed * delays], size)
    peaks = Peaks(np.empty(size // 4), np.empty(size // 4, np.complex128))
    count = _pick(spectra, length / ORDER, model.partials, floor, peaks)
    order = np.argsort(-np.abs(peaks.phasors[:count]))
    return Peaks(peaks.cycles_per_sample[order], peaks.phasors[order])
