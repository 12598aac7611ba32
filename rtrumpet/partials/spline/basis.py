"""Cubic B-splines on knots that follow the pitch.

Function j reaches from knot j to knot j + 4, so segment s lies under functions s - 3 to s. Within
a segment everything is a cubic in u, which runs from 0 to 1.
"""

from typing import NamedTuple

import numpy as np

from rtrumpet.native.compiler import Floats, Integers, entry_point, kernel
from rtrumpet.partials.rough_pitch import HOP_S, RoughPitch

ORDER = 4
MARGIN_SEGMENTS = 12  # of silence at each end, where partials may begin and end
_SHORTEST_SEGMENT_S = 0.003  # closer knots would follow noise, and swell the result
_LONGEST_SEGMENT_S = 0.05
_SLUR_FRAMES = 9  # around a change of note, the lower pitch holds for this many frames
_FEWEST_SAMPLES = 8

# Gauss-Legendre quadrature over a segment: exact for the product of two cubics.
NODES = (0.0694318442029737, 0.3300094782075719, 0.6699905217924281, 0.9305681557970263)
NODE_WEIGHTS = (0.1739274225687269, 0.3260725774312731, 0.3260725774312731, 0.1739274225687269)

Cubic = tuple[float, float, float, float]  # the factors of 1, u, u^2 and u^3


class Grid(NamedTuple):
    knots: Integers  # in samples, from the start of the margin
    basis: Floats  # [segment, function from the oldest, power of u]


def place_knots(rough_pitch: RoughPitch, rate_hz: int, samples: int) -> Integers:
    """A period apart, which puts the first zero of a function's spectrum on the next partial."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    spans_s = np.clip(1 / rough_pitch.pitches_hz, _SHORTEST_SEGMENT_S, _LONGEST_SEGMENT_S)
    spans_s = uniform_filter1d(maximum_filter1d(spans_s, _SLUR_FRAMES), _SLUR_FRAMES)
    spans = np.maximum(np.rint(spans_s * rate_hz), _FEWEST_SAMPLES).astype(int).tolist()
    knots, span = [0], spans[0]
    while knots[-1] < samples:
        span = spans[min(round(knots[-1] / rate_hz / HOP_S), len(spans) - 1)]
        knots.append(knots[-1] + span)
    margin = np.arange(1, MARGIN_SEGMENTS + 1)
    before, after = -spans[0] * margin[::-1], knots[-1] + span * margin
    return np.asarray(np.concatenate([before, knots, after]) - before[0])


def new_grid(knots: Integers) -> Grid:
    """The Cox-de Boor recursion, on the polynomials of all segments at once."""
    wider = np.pad(knots, ORDER - 1, "reflect", reflect_type="odd")
    around = np.lib.stride_tricks.sliding_window_view(wider, 2 * ORDER)
    knots_u = (around - knots[:-1, None]) / np.diff(knots)[:, None]
    basis = np.zeros((len(knots_u), ORDER, ORDER))
    basis[:, -1, 0] = 1
    for degree in range(1, ORDER):
        for function in range(ORDER - degree, ORDER):
            left, right = knots_u[:, function, None], knots_u[:, function + degree, None]
            lower = basis[:, function]
            rising = (np.roll(lower, 1, axis=1) - left * lower) / (right - left)
            basis[:, function - 1] += lower - rising
            basis[:, function] = rising
    return Grid(knots, basis)


@kernel
def value_at(cubic: Cubic, u: float) -> float:
    return cubic[0] + u * (cubic[1] + u * (cubic[2] + u * cubic[3]))


@kernel
def slope_at(cubic: Cubic, u: float) -> float:
    return cubic[1] + u * (2 * cubic[2] + 3 * u * cubic[3])


@kernel
def curvature_at(cubic: Cubic, u: float) -> float:
    return 2 * cubic[2] + 6 * u * cubic[3]


@kernel
def basis_function(grid: Grid, segment: int, function: int) -> Cubic:
    row = grid.basis[segment, function]
    return row[0], row[1], row[2], row[3]


@kernel
def dot(left: Cubic, right: Cubic) -> float:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2] + left[3] * right[3]


@kernel
def with_moments(sums: Cubic, value: float, u: float) -> Cubic:
    """Add to the sums of a signal times each power of u. `dot` makes them its sum under a cubic."""
    return sums[0] + value, sums[1] + value * u, sums[2] + value * u**2, sums[3] + value * u**3


def basis_window(grid: Grid, function: int) -> Floats:
    """One whole function, sample by sample: BS_4 where the knots are even."""
    window = np.empty(grid.knots[function + ORDER] - grid.knots[function])
    _draw(grid, function, window)
    return window


@entry_point(nogil=False)
def _draw(grid: Grid, function: int, window: Floats) -> None:
    for segment in range(function, function + ORDER):
        cubic = basis_function(grid, segment, function + ORDER - 1 - segment)
        start, span = grid.knots[segment], grid.knots[segment + 1] - grid.knots[segment]
        for n in range(span):
            window[start - grid.knots[function] + n] = value_at(cubic, n / span)
