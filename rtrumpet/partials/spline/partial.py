"""One partial as two splines: P(n) = A(n) cos Phi(n) (Röbel 2006, eq. 1-3)."""

import math
from typing import Annotated

import numpy as np

from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel
from rtrumpet.partials.spline.basis import ORDER, Cubic, Grid, dot, slope_at, value_at

TURN = 2 * math.pi
RING_SIZE = 32  # of the latest coefficients; that of function j is at j % RING_SIZE


class Partial(Record):
    """The amplitude uses only functions that lie wholly between the two end knots."""

    first_knot: int
    last_knot: int
    is_alive: bool
    amplitudes: Annotated[Floats, RING_SIZE]  # signed
    phases_rad: Annotated[Floats, RING_SIZE]  # unwrapped
    strength: float  # the recent mean of |A|
    cycles_per_sample: float  # lately
    sampled_to_knot: int
    onset_sample: float  # it is silent before this, whatever the spline says
    track: int  # -1 until it has a point


@kernel
def segment_cubic(grid: Grid, coefficients: Floats, segment: int) -> Cubic:
    """A spline within one segment."""
    basis = grid.basis[segment]
    weights = (
        coefficients[(segment - 3) % RING_SIZE],
        coefficients[(segment - 2) % RING_SIZE],
        coefficients[(segment - 1) % RING_SIZE],
        coefficients[segment % RING_SIZE],
    )
    return (
        dot(weights, (basis[0, 0], basis[1, 0], basis[2, 0], basis[3, 0])),
        dot(weights, (basis[0, 1], basis[1, 1], basis[2, 1], basis[3, 1])),
        dot(weights, (basis[0, 2], basis[1, 2], basis[2, 2], basis[3, 2])),
        dot(weights, (basis[0, 3], basis[1, 3], basis[2, 3], basis[3, 3])),
    )


@kernel
def cos_sin(phase_rad: float) -> tuple[float, float]:
    """Good to -100 dB, from series for half the angle. Unlike the library's, it vectorises."""
    x = phase_rad / 2 - math.pi * np.floor(phase_rad / TURN + 0.5)
    y = x * x
    sine = x * (1 + y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y / 369_000))))
    cosine = 1 + y * (-1 / 2 + y * (1 / 24 + y * (-1 / 720 + y * (1 / 40_320 - y / 3_690_000))))
    return 1 - 2 * sine * sine, 2 * sine * cosine


@entry_point(nogil=True)
def add_to_sound(grid: Grid, partial: Partial, from_knot: int, gain: float, sound: Samples) -> None:
    """Add a partial to a sound, from this knot to its end."""
    for segment in range(max(from_knot, partial.first_knot), partial.last_knot):
        amplitude = segment_cubic(grid, partial.amplitudes, segment)
        phase = segment_cubic(grid, partial.phases_rad, segment)
        samples = sound[grid.knots[segment] : grid.knots[segment + 1]]
        step = 1 / len(samples)
        for n in range(len(samples)):
            u = n * step
            samples[n] += gain * value_at(amplitude, u) * cos_sin(value_at(phase, u))[0]


@kernel
def set_phase(
    grid: Grid, partial: Partial, from_function: int, knot: int, taylor: tuple[float, float, float]
) -> None:
    """Make the phase a parabola, given its value and two derivatives at a knot.

    A polynomial's coefficient is its polar form at the function's three inner knots.
    """
    for function in range(from_function, partial.last_knot):
        a = grid.knots[function + 1] - grid.knots[knot]
        b = grid.knots[function + 2] - grid.knots[knot]
        c = grid.knots[function + 3] - grid.knots[knot]
        partial.phases_rad[function % RING_SIZE] = (
            taylor[0] + taylor[1] * (a + b + c) / 3 + taylor[2] * (a * b + b * c + c * a) / 6
        )


@kernel
def mean_amplitude(partial: Partial, from_function: int, to_function: int) -> float:
    total = 0.0
    for function in range(max(from_function, partial.first_knot), partial.last_knot - ORDER + 1):
        total += abs(partial.amplitudes[function % RING_SIZE])
    return total / (to_function - from_function)


@kernel
def update_summary(grid: Grid, partial: Partial) -> None:
    """Update the strength and frequency from the newest amplitude coefficients."""
    newest = partial.last_knot - ORDER
    partial.strength = mean_amplitude(partial, newest - 2, newest + 1)
    span = grid.knots[newest + 1] - grid.knots[newest]
    partial.cycles_per_sample = (
        slope_at(segment_cubic(grid, partial.phases_rad, newest), 1.0) / span / TURN
    )
