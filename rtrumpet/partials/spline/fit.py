"""Fitting one partial to what the others leave, and judging the fit."""

from typing import Annotated

from rtrumpet.analysis.banded import solve_banded
from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel
from rtrumpet.partials.spline.basis import ORDER, Grid
from rtrumpet.partials.spline.objective import (
    Objective,
    heterodyned,
    linearise,
    penalty,
    squared_error,
)
from rtrumpet.partials.spline.partial import RING_SIZE, Partial, update_summary

_MOST_TRIALS = 30  # a fast glide needs many, and loses its lock without them
_TOLERANCE = 1e-4  # of the energy in one segment at the peak amplitude
_DAMPING = 1e-4
_JUDGED_FUNCTIONS = 4
_LOWEST_CYCLES_PER_SEGMENT = 0.4  # any nearer to 0 or Nyquist, a partial meets its own image


class Fit(Record):
    objective: Objective
    window_segments: int  # K
    validity_limit: float
    amplitude_step: Annotated[Floats, RING_SIZE]
    phase_step: Annotated[Floats, RING_SIZE]


@kernel
def _find_step(grid: Grid, partial: Partial, fit: Fit) -> bool:
    """Solve for the free coefficients, and tell whether the step is worth taking.

    A direct solution needs no scaling (eq. 15), but for the damping, which goes with A^2.
    """
    objective = fit.objective
    linearise(grid, partial, objective)
    rows = partial.last_knot - objective.from_knot + ORDER - 1
    # A function that the window cuts off would leak, so it is frozen.
    phase_row = 0 if objective.from_knot == partial.first_knot else ORDER - 1
    span = grid.knots[partial.last_knot] - grid.knots[partial.last_knot - 1]
    energy = span * objective.peak_power / 2
    for row in range(rows):
        is_whole = ORDER - 1 <= row <= rows - ORDER
        fit.amplitude_step[row] = objective.in_phase[row]
        fit.phase_step[row] = objective.phase_descent[row]
        objective.phase_band[row, 0] += _DAMPING * energy
        if not is_whole:
            objective.amplitude_band[row, 0] = -1.0
        if row < phase_row:
            objective.phase_band[row, 0] = -1.0
    solve_banded(objective.amplitude_band, fit.amplitude_step, rows, ORDER - 1)
    solve_banded(objective.phase_band, fit.phase_step, rows, ORDER - 1)
    gain = 0.0
    for row in range(rows):
        gain += fit.amplitude_step[row] * objective.in_phase[row]
        gain += fit.phase_step[row] * objective.phase_descent[row]
    return bool(gain > _TOLERANCE * energy)


@kernel
def _move(partial: Partial, fit: Fit, share: float) -> None:
    oldest = fit.objective.from_knot - ORDER + 1
    for function in range(oldest, partial.last_knot):
        partial.amplitudes[function % RING_SIZE] += share * fit.amplitude_step[function - oldest]
        partial.phases_rad[function % RING_SIZE] += share * fit.phase_step[function - oldest]


@kernel
def _misfit(grid: Grid, partial: Partial, objective: Objective) -> float:
    """Eq. 16-19 at the newest knots. The heterodyned signal less the model is the error's."""
    newest = partial.last_knot - ORDER
    error = model = 0.0
    for function in range(max(newest + 1 - _JUDGED_FUNCTIONS, objective.from_knot), newest + 1):
        error += abs(heterodyned(grid, objective, function)) ** 2
        model += _smoothed_amplitude(partial, function) ** 2
    return error / model


@kernel
def _smoothed_amplitude(partial: Partial, function: int) -> float:
    """A under one basis function. The weights are BS_8 at the knots."""
    total = 0.0
    for offset, weight in enumerate((0.0238, 0.2363, 0.4794, 0.2363, 0.0238)):
        total += weight * partial.amplitudes[(function + offset - 2) % RING_SIZE]
    return total


@entry_point(nogil=True)
def fit_partial(grid: Grid, partial: Partial, target: Samples, fit: Fit) -> bool:
    """Damped Gauss-Newton steps over the newest segments. Tells whether the partial is valid."""
    objective = fit.objective
    objective.from_knot = max(partial.last_knot - fit.window_segments, partial.first_knot)
    error, trials = squared_error(grid, partial, target, objective), 0
    while trials < _MOST_TRIALS and _find_step(grid, partial, fit):
        before, share = error + penalty(grid, partial, objective), 1.0
        _move(partial, fit, share)
        while True:
            error, trials = squared_error(grid, partial, target, objective), trials + 1
            if share == 0 or error + penalty(grid, partial, objective) < before:
                break
            shorter = share / 2 if trials < _MOST_TRIALS else 0.0
            _move(partial, fit, shorter - share)
            share = shorter

    update_summary(grid, partial)
    span = grid.knots[partial.last_knot - ORDER + 1] - grid.knots[partial.last_knot - ORDER]
    is_clear = is_resolved(partial.cycles_per_sample, span)
    return is_clear and _misfit(grid, partial, objective) <= fit.validity_limit


@kernel
def is_resolved(cycles_per_sample: float, span: float) -> bool:
    return min(cycles_per_sample, 0.5 - cycles_per_sample) * span > _LOWEST_CYCLES_PER_SEGMENT
