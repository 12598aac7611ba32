"""The removal of DC: a partial whose phase stays 0, fitted to the whole sound at once."""

import numpy as np

from rtrumpet.analysis.banded import solve_banded
from rtrumpet.native.compiler import Floats, Samples, entry_point
from rtrumpet.partials.spline.basis import (
    NODE_WEIGHTS,
    NODES,
    ORDER,
    Grid,
    basis_function,
    dot,
    value_at,
    with_moments,
)


@entry_point(nogil=True)
def _correlate(grid: Grid, sound: Samples, sums: Floats) -> None:
    for segment in range(len(grid.basis)):
        samples = sound[grid.knots[segment] : grid.knots[segment + 1]]
        moments = (0.0, 0.0, 0.0, 0.0)
        for n in range(len(samples)):
            moments = with_moments(moments, samples[n], n / len(samples))
        for function in range(ORDER):
            sums[segment + function] += dot(moments, basis_function(grid, segment, function))


@entry_point(nogil=True)
def _subtract(grid: Grid, cubics: Floats, sound: Samples) -> None:
    for segment in range(len(cubics)):
        samples, row = sound[grid.knots[segment] : grid.knots[segment + 1]], cubics[segment]
        for n in range(len(samples)):
            samples[n] -= value_at((row[0], row[1], row[2], row[3]), n / len(samples))


def gram_band(grid: Grid) -> Floats:
    """[j, d] is the sum over samples of the product of functions j - 3 and j - 3 + d."""
    values = grid.basis @ np.vander(NODES, increasing=True).T
    band = np.zeros((len(values) + ORDER - 1, ORDER))
    for row in range(ORDER):
        for column in range(row, ORDER):
            means = (values[:, row] * values[:, column]) @ NODE_WEIGHTS
            band[row : row + len(values), column - row] += np.diff(grid.knots) * means
    return band


def remove_dc(grid: Grid, sound: Samples) -> None:
    """With knots a period apart, this takes what lies below half the pitch."""
    coefficients = np.zeros(len(grid.basis) + ORDER - 1)
    _correlate(grid, sound, coefficients)
    solve_banded(gram_band(grid), coefficients, len(coefficients), ORDER - 1)
    by_segment = np.lib.stride_tricks.sliding_window_view(coefficients, ORDER)
    _subtract(grid, np.einsum("sf,sfp->sp", by_segment, grid.basis), sound)
