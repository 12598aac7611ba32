"""The error of one partial, and its Gauss-Newton equations (Röbel 2006, eq. 4-14)."""

from typing import Annotated

from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel
from rtrumpet.partials.spline.basis import (
    NODE_WEIGHTS,
    NODES,
    ORDER,
    Grid,
    basis_function,
    curvature_at,
    dot,
    value_at,
    with_moments,
)
from rtrumpet.partials.spline.partial import (
    RING_SIZE,
    TURN,
    Partial,
    cos_sin,
    segment_cubic,
)

_END_SEGMENTS = 2  # where the amplitude is too small to hold the phase
_LEAST_END_CURVATURE_WEIGHT = 0.01  # with less, a partial in noise loses its lock


class Objective(Record):
    """Over the segments from `from_knot` on. Row r belongs to function from_knot - 3 + r."""

    slope_weight: float  # lambda_2
    curvature_weight: float  # lambda_3
    from_knot: int
    peak_power: float  # the greatest A^2
    powers: Annotated[Floats, RING_SIZE, len(NODES)]  # A^2, which stays fixed during a step
    in_phase: Annotated[Floats, RING_SIZE]  # sum of e b cos Phi
    quadrature: Annotated[Floats, RING_SIZE]  # sum of e b sin Phi
    phase_pull: Annotated[Floats, RING_SIZE]  # sum of -e A b sin Phi
    amplitude_band: Annotated[Floats, RING_SIZE, ORDER]
    phase_band: Annotated[Floats, RING_SIZE, ORDER]
    phase_descent: Annotated[Floats, RING_SIZE]  # the pull, less that of the penalty


@entry_point(nogil=True)
def squared_error(grid: Grid, partial: Partial, target: Samples, objective: Objective) -> float:
    """Eq. 4. Also correlates the error with each basis function."""
    for row in range(RING_SIZE):
        objective.in_phase[row] = objective.quadrature[row] = objective.phase_pull[row] = 0.0
    total = 0.0
    for segment in range(objective.from_knot, partial.last_knot):
        amplitude = segment_cubic(grid, partial.amplitudes, segment)
        phase = segment_cubic(grid, partial.phases_rad, segment)
        samples = target[grid.knots[segment] : grid.knots[segment + 1]]
        step = 1 / len(samples)
        in_phase = quadrature = pull = (0.0, 0.0, 0.0, 0.0)
        for n in range(len(samples)):
            u = n * step
            height = value_at(amplitude, u)
            cosine, sine = cos_sin(value_at(phase, u))
            error = samples[n] - height * cosine
            total += error * error
            in_phase = with_moments(in_phase, error * cosine, u)
            quadrature = with_moments(quadrature, error * sine, u)
            pull = with_moments(pull, -error * sine * height, u)
        for function in range(ORDER):
            row = segment - objective.from_knot + function
            cubic = basis_function(grid, segment, function)
            objective.in_phase[row] += dot(in_phase, cubic)
            objective.quadrature[row] += dot(quadrature, cubic)
            objective.phase_pull[row] += dot(pull, cubic)
    return total


@kernel
def heterodyned(grid: Grid, objective: Objective, function: int) -> complex:
    """Eq. 16-18 on the error, under one function, with the gain that makes it an amplitude."""
    row = function - objective.from_knot + ORDER - 1
    gain = 2 * ORDER / (grid.knots[function + ORDER] - grid.knots[function])
    return complex(gain * objective.in_phase[row], -gain * objective.quadrature[row])


@kernel
def _stiffness(
    partial: Partial, objective: Objective, segment: int, node: int
) -> tuple[float, float]:
    """A^2 lambda_d / F_d^2 for d = 2 and 3. With derivatives by u, both F_d are 2 pi (eq. 5, 6)."""
    power = objective.powers[segment - objective.from_knot, node]
    curvature_weight = objective.curvature_weight
    if not partial.first_knot + _END_SEGMENTS <= segment < partial.last_knot - _END_SEGMENTS:
        power = objective.peak_power
        curvature_weight = max(curvature_weight, _LEAST_END_CURVATURE_WEIGHT)
    return power * objective.slope_weight / TURN**2, power * curvature_weight / TURN**2


@entry_point(nogil=True)
def penalty(grid: Grid, partial: Partial, objective: Objective) -> float:
    """The second term of eq. 7."""
    total = 0.0
    for segment in range(objective.from_knot, partial.last_knot):
        phase = segment_cubic(grid, partial.phases_rad, segment)
        span = grid.knots[segment + 1] - grid.knots[segment]
        for node in range(len(NODES)):
            by_slope, by_curvature = _stiffness(partial, objective, segment, node)
            rough = (
                by_slope * curvature_at(phase, NODES[node]) ** 2
                + by_curvature * (6 * phase[3]) ** 2
            )
            total += span * NODE_WEIGHTS[node] * rough
    return total


@entry_point(nogil=True)
def linearise(grid: Grid, partial: Partial, objective: Objective) -> None:
    """Half the Hessians, with their neighbouring diagonals (eq. 9, 10, 14): cos^2 averages 1/2."""
    objective.peak_power = 0.0
    for row in range(RING_SIZE):
        objective.phase_descent[row] = objective.phase_pull[row]
        for offset in range(ORDER):
            objective.amplitude_band[row, offset] = objective.phase_band[row, offset] = 0.0
    for segment in range(objective.from_knot, partial.last_knot):
        amplitude = segment_cubic(grid, partial.amplitudes, segment)
        for node in range(len(NODES)):
            power = value_at(amplitude, NODES[node]) ** 2
            objective.powers[segment - objective.from_knot, node] = power
            objective.peak_power = max(objective.peak_power, power)

    for segment in range(objective.from_knot, partial.last_knot):
        phase, top = segment_cubic(grid, partial.phases_rad, segment), segment - objective.from_knot
        for node in range(len(NODES)):
            u, power = NODES[node], objective.powers[top, node]
            samples = (grid.knots[segment + 1] - grid.knots[segment]) * NODE_WEIGHTS[node]
            by_slope, by_curvature = _stiffness(partial, objective, segment, node)
            for i in range(ORDER):
                b = basis_function(grid, segment, i)
                value = samples * value_at(b, u) / 2
                slope = samples * by_slope * curvature_at(b, u)
                curvature = samples * by_curvature * 36 * b[3]
                objective.phase_descent[top + i] -= (
                    slope * curvature_at(phase, u) + curvature * phase[3]
                )
                for k in range(i, ORDER):
                    other = basis_function(grid, segment, k)
                    overlap = value * value_at(other, u)
                    objective.amplitude_band[top + i, k - i] += overlap
                    objective.phase_band[top + i, k - i] += (
                        power * overlap + slope * curvature_at(other, u) + curvature * other[3]
                    )
