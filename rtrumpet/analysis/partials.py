"""The amplitudes of a frame's partials, by banded least squares (D'haes 2004, chapter 6).

A source is a fundamental with some harmonics. A free partial is a source with one harmonic.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtrumpet.analysis.banded import solve_banded
from rtrumpet.analysis.spectrum import Spectrum, correlate
from rtrumpet.analysis.window import SQUARED_LOBE_BINS, W, Y, response
from rtrumpet.native.compiler import Complexes, Floats, Integers, Record, entry_point, kernel

CLOSEST_BINS = 0.2  # two partials that are closer would make the equations singular
WIDEST_BAND = round(SQUARED_LOBE_BINS / CLOSEST_BINS)
_RIDGE = 1e-6  # of the diagonal: the table's own error, which a cluster of partials would amplify


class Selection(Record):
    offered: int  # only so many partials, from the first, take part
    steering: int  # and only so many are used to refine the fundamentals
    closest_bins: float  # of two that are closer, the higher is dropped
    kept: int
    width: int  # the diagonals on each side of the main one


class Partials(NamedTuple):
    selection: Selection
    fundamentals_bins: Floats  # one for each source
    # One for each partial, source after source.
    sources: Integers
    numbers: Integers
    frequencies_bins: Floats
    amplitudes: Complexes
    order: Integers  # those that are kept, by rising frequency
    # The equations for the real and the imaginary parts, which a symmetric window separates.
    bands: Floats
    sides: Floats


def new_partials(harmonic_counts: Sequence[int]) -> Partials:
    """Allocate the partials of sources with so many harmonics each."""
    count = sum(harmonic_counts)
    selection = Selection.zeroed()
    selection.offered = selection.steering = count
    selection.closest_bins = CLOSEST_BINS
    return Partials(
        selection,
        fundamentals_bins=np.zeros(len(harmonic_counts)),
        sources=np.repeat(np.arange(len(harmonic_counts), dtype=np.int64), harmonic_counts),
        numbers=np.array([k + 1 for each in harmonic_counts for k in range(each)], np.int64),
        frequencies_bins=np.zeros(count),
        amplitudes=np.zeros(count, np.complex128),
        order=np.zeros(count, np.int64),
        bands=np.zeros((2, count, WIDEST_BAND + 1)),
        sides=np.zeros((2, count)),
    )


@entry_point(nogil=True)
def sort_partials(partials: Partials, nyquist_bins: float) -> None:
    """Sort the partials, drop near duplicates and find the band's width (section 6.6)."""
    order, frequencies, selection = partials.order, partials.frequencies_bins, partials.selection
    for partial in range(selection.offered):
        fundamental_bins = partials.fundamentals_bins[partials.sources[partial]]
        frequencies[partial] = partials.numbers[partial] * fundamental_bins
        place = partial
        while place > 0 and frequencies[order[place - 1]] > frequencies[partial]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = partial

    kept = width = lowest_neighbour = 0
    previous_bins, closest_bins = 0.0, selection.closest_bins
    for place in range(selection.offered):
        frequency_bins = frequencies[order[place]]
        if previous_bins + closest_bins <= frequency_bins <= nyquist_bins - closest_bins:
            order[kept], previous_bins = order[place], frequency_bins
            while frequency_bins - frequencies[order[lowest_neighbour]] >= SQUARED_LOBE_BINS:
                lowest_neighbour += 1
            width = max(width, kept - lowest_neighbour)
            kept += 1
    selection.kept, selection.width = kept, min(width, WIDEST_BAND)


@kernel
def overlaps(spectrum: Spectrum, row: int, one_bins: float, two_bins: float) -> tuple[float, float]:
    """How one partial meets another, and that other's image across 0 Hz or Nyquist."""
    sum_bins = min(one_bins + two_bins, spectrum.grid.window_samples - one_bins - two_bins)
    table = spectrum.table
    return response(table, row, one_bins - two_bins), response(table, row, sum_bins)


@entry_point(nogil=True)
def fit_amplitudes(partials: Partials, spectrum: Spectrum) -> None:
    """Solve for the arranged partials, all at once. The dropped ones get 0."""
    order, frequencies = partials.order, partials.frequencies_bins
    bands, sides = partials.bands, partials.sides
    kept, width = partials.selection.kept, partials.selection.width
    for row in range(kept):
        frequency_bins = frequencies[order[row]]
        product = correlate(spectrum, spectrum.observed, W, frequency_bins)
        sides[0, row], sides[1, row] = product.real, product.imag
        for above in range(min(width + 1, kept - row)):
            direct, image = overlaps(spectrum, Y, frequency_bins, frequencies[order[row + above]])
            if above == 0:
                direct *= 1 + _RIDGE
            bands[0, row, above] = 0.5 * (direct + image)
            bands[1, row, above] = 0.5 * (direct - image)
    for part in range(2):
        solve_banded(bands[part], sides[part], kept, width)

    for partial in range(len(partials.amplitudes)):
        partials.amplitudes[partial] = 0
    for row in range(kept):
        partials.amplitudes[order[row]] = complex(sides[0, row], sides[1, row])
