"""Better frequencies, by Newton's method or by linearising the model (D'haes 2004, chapter 7).

The error is the mean square of the windowed residual, and the unknowns are the fundamentals.
The Hessian is banded for free partials given in rising order, and small for harmonic sources.
"""

from typing import NamedTuple

from rtrumpet.analysis.banded import solve_banded
from rtrumpet.analysis.partials import (
    WIDEST_BAND,
    Partials,
    fit_amplitudes,
    overlaps,
    sort_partials,
)
from rtrumpet.analysis.spectrum import Spectrum, add_partial, correlate
from rtrumpet.analysis.window import W_CURVATURE, W_SLOPE, Y_CURVATURE
from rtrumpet.native.compiler import entry_point, kernel

_LONGEST_STEP_BINS = 1.0  # the error is near a parabola only within a lobe


class RefineOptions(NamedTuple):
    is_newton: bool = False  # otherwise the model is linearised
    knows_amplitudes: bool = False  # otherwise they are fitted anew at each step
    most_steps: int = 100
    tolerance_bins: float = 1e-5
    lowest_bins: float = 0.0
    highest_bins: float = float("inf")


@kernel
def _subtract_model(partials: Partials, spectrum: Spectrum) -> None:
    for index in range(spectrum.grid.size):
        spectrum.residual[index] = spectrum.observed[index]
    for row in range(partials.selection.kept):
        partial = partials.order[row]
        frequency_bins = partials.frequencies_bins[partial]
        add_partial(spectrum, spectrum.residual, frequency_bins, -partials.amplitudes[partial])


@entry_point(nogil=True)
def differentiate(partials: Partials, spectrum: Spectrum, is_newton: bool) -> int:
    """The error's derivatives by the fundamentals. Returns the width of the band.

    sides[0] gets the gradient and bands[0] the linearised model's Hessian (eq. 7.15).
    For Newton's method, sides[1] gets what the true Hessian adds to that diagonal (7.3.2).
    """
    _subtract_model(partials, spectrum)
    gradient, bending, hessian = partials.sides[0], partials.sides[1], partials.bands[0]
    frequencies, residual = partials.frequencies_bins, spectrum.residual
    for source in range(len(partials.fundamentals_bins)):
        gradient[source] = bending[source] = 0
        for above in range(WIDEST_BAND + 1):
            hessian[source, above] = 0

    selection, source_width = partials.selection, 0
    kept, width, steering = selection.kept, selection.width, selection.steering
    for row in range(kept):
        one = partials.order[row]
        if one >= steering:
            continue
        source, number = partials.sources[one], partials.numbers[one]
        lever = number * partials.amplitudes[one]  # harmonic k moves k times as far
        slope = correlate(spectrum, residual, W_SLOPE, frequencies[one])
        gradient[source] -= 2 * (lever * slope.conjugate()).real
        if is_newton:
            curvature = correlate(spectrum, residual, W_CURVATURE, frequencies[one])
            bending[source] -= 2 * number * (lever * curvature.conjugate()).real
        for column in range(max(row - width, 0), min(row + width + 1, kept)):
            two = partials.order[column]
            above = partials.sources[two] - source
            if 0 <= above <= WIDEST_BAND and two < steering:
                other = partials.numbers[two] * partials.amplitudes[two]
                direct, image = overlaps(spectrum, Y_CURVATURE, frequencies[one], frequencies[two])
                hessian[source, above] += (
                    lever * (other * image - other.conjugate() * direct)
                ).real
                source_width = max(source_width, above)
    return source_width


@kernel
def _step(partials: Partials, spectrum: Spectrum, options: RefineOptions) -> float:
    """Move the fundamentals once, and return the longest move."""
    width = differentiate(partials, spectrum, options.is_newton)
    steps, bending, hessian = partials.sides[0], partials.sides[1], partials.bands[0]
    fundamentals = partials.fundamentals_bins
    for source in range(len(fundamentals)):
        # Far from the minimum the error flattens and bends down, and Newton's step would be wild.
        if bending[source] > -0.5 * hessian[source, 0]:
            hessian[source, 0] += bending[source]
    solve_banded(hessian, steps, len(fundamentals), width)

    longest_bins = 0.0
    for source in range(len(fundamentals)):
        step_bins = min(max(steps[source], -_LONGEST_STEP_BINS), _LONGEST_STEP_BINS)
        moved = min(
            max(fundamentals[source] - step_bins, options.lowest_bins), options.highest_bins
        )
        longest_bins = max(longest_bins, abs(moved - fundamentals[source]))
        fundamentals[source] = moved
    return longest_bins


@entry_point(nogil=True)
def refine(partials: Partials, spectrum: Spectrum, options: RefineOptions) -> int:
    """Fit fundamentals and amplitudes to the observed frame. Returns the number of steps."""
    steps, has_settled = 0, False
    while True:
        sort_partials(partials, spectrum.grid.window_samples / 2)
        if not options.knows_amplitudes:
            fit_amplitudes(partials, spectrum)
        if has_settled or steps >= options.most_steps:
            return steps
        has_settled = _step(partials, spectrum, options) < options.tolerance_bins
        steps += 1
