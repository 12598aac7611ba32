"""The spectrum of one windowed frame, and the main lobes that partials leave in it."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from rtrumpet.analysis.window import LOBE_BINS, TABLE_SHAPE, W, response, response_table, window_at
from rtrumpet.dsp.fft import fft, fft_size, twiddles_for
from rtrumpet.native.compiler import Complexes, Floats, Record, entry_point, kernel

SHORTEST_WINDOW_SAMPLES = 32.0  # in a shorter one, a lobe would wrap around onto itself


class Grid(Record):
    window_samples: float  # also the sample rate, in bins
    size: int
    step_bins: float  # between two points of the zero-padded transform


class Spectrum(NamedTuple):
    grid: Grid
    observed: Complexes
    residual: Complexes
    twiddles: Complexes
    table: Floats


def spectrum_room(longest_window_samples: float) -> Spectrum:
    """Without the window's table, which is slow to compute."""
    size = 1 << math.ceil(math.log2(max(longest_window_samples, SHORTEST_WINDOW_SAMPLES)))
    observed, residual = np.zeros((2, size), np.complex128)
    return Spectrum(Grid.zeroed(), observed, residual, twiddles_for(size), np.zeros(TABLE_SHAPE))


def new_spectrum(longest_window_samples: float) -> Spectrum:
    return spectrum_room(longest_window_samples)._replace(table=response_table())


@kernel
def set_window(spectrum: Spectrum, window_samples: float) -> None:
    """Take the nearest length that the spectrum has room for."""
    grid = spectrum.grid
    grid.window_samples = min(max(window_samples, SHORTEST_WINDOW_SAMPLES), len(spectrum.observed))
    grid.size = fft_size(grid.window_samples)
    grid.step_bins = grid.window_samples / grid.size


@entry_point(nogil=True)
def transform_frame(spectrum: Spectrum, sound: Floats, centre: int, window_samples: float) -> None:
    """Transform the window around sample `centre`. There is silence beyond the sound's ends."""
    set_window(spectrum, window_samples)
    grid, observed = spectrum.grid, spectrum.observed
    for index in range(grid.size):
        observed[index] = 0
    phasor, turn = 1 + 0j, cmath.exp(2j * math.pi / grid.window_samples)
    for offset in range(math.ceil(grid.window_samples / 2)):
        weight = window_at(phasor.real) / grid.window_samples
        if 0 <= centre + offset < len(sound):
            observed[offset] = weight * sound[centre + offset]
        if 0 <= centre - offset < len(sound):
            observed[-offset & (grid.size - 1)] = weight * sound[centre - offset]
        phasor *= turn
    fft(observed, grid.size, spectrum.twiddles)


@kernel
def _lobe(grid: Grid, frequency_bins: float) -> tuple[int, int]:
    first = math.ceil((frequency_bins - LOBE_BINS) / grid.step_bins)
    return first, math.floor((frequency_bins + LOBE_BINS) / grid.step_bins) + 1


@kernel
def correlate(spectrum: Spectrum, values: Complexes, row: int, frequency_bins: float) -> complex:
    """The product of a frame with a windowed phasor, or its derivative by frequency."""
    grid = spectrum.grid
    first, end = _lobe(grid, frequency_bins)
    total = 0j
    for index in range(first, end):
        weight = response(spectrum.table, row, frequency_bins - index * grid.step_bins)
        total += weight * values[index & (grid.size - 1)]
    return total * grid.step_bins


@kernel
def add_partial(
    spectrum: Spectrum, values: Complexes, frequency_bins: float, amplitude: complex
) -> None:
    """Add a windowed cosine: one lobe, and its mirror image (eq. 6.4)."""
    grid = spectrum.grid
    first, end = _lobe(grid, frequency_bins)
    for index in range(first, end):
        weight = response(spectrum.table, W, frequency_bins - index * grid.step_bins)
        value = 0.5 * weight * amplitude
        values[index & (grid.size - 1)] += value
        values[-index & (grid.size - 1)] += value.conjugate()
