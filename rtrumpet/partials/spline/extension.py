"""The extension and death of partials. Each lives in a slot of its own."""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from rtrumpet.native.compiler import Integers, Samples, entry_point, kernel
from rtrumpet.partials.spline.basis import ORDER, Grid, curvature_at
from rtrumpet.partials.spline.fit import Fit, fit_partial
from rtrumpet.partials.spline.partial import (
    RING_SIZE,
    Partial,
    add_to_sound,
    segment_cubic,
    set_phase,
)

NEWBORN_SEGMENTS = 8
_SHORTEST_LIFE_SEGMENTS = 11  # noise can pass for a partial, but not for long
_UNRELIABLE_SEGMENTS = 2

Partials = NDArray[Any]  # of `Partial`


class SplineModel(NamedTuple):
    grid: Grid
    residual: Samples
    partials: Partials
    spare: Partials  # one: a newborn on trial, or a partial as it was before its extension
    fit: Fit


@kernel
def masking_level(partials: Partials, cycles_per_sample: float, span: float) -> float:
    """Eq. 20, with beta = 1: the highest main lobe that a living partial has here."""
    highest = 0.0
    for other in partials:
        x = math.pi * span * abs(cycles_per_sample - other.cycles_per_sample)
        if other.is_alive and 0 < x < math.pi:
            highest = max(highest, other.strength * (math.sin(x) / x) ** ORDER)
    return highest


@entry_point(nogil=False)
def end_partial(grid: Grid, partial: Partial, knot: int, residual: Samples) -> None:
    """End a partial by this knot. One that is left too short goes back into the residual."""
    partial.is_alive = False
    knot = min(knot, partial.last_knot)
    if knot - partial.first_knot < _SHORTEST_LIFE_SEGMENTS and partial.track < 0:
        knot = partial.first_knot
    if knot < partial.last_knot:
        add_to_sound(grid, partial, knot - ORDER + 1, 1.0, residual)
        for function in range(knot - ORDER + 1, partial.last_knot):
            partial.amplitudes[function % RING_SIZE] = 0.0
        partial.last_knot = knot
        add_to_sound(grid, partial, knot - ORDER + 1, -1.0, residual)


@kernel
def _lengthen(grid: Grid, partial: Partial) -> None:
    """By one segment, at a constant amplitude and a constant slope of frequency."""
    knot = partial.last_knot - _UNRELIABLE_SEGMENTS
    phase, span = (
        segment_cubic(grid, partial.phases_rad, knot),
        grid.knots[knot + 1] - grid.knots[knot],
    )
    partial.last_knot += 1
    set_phase(
        grid, partial, knot, knot, (phase[0], phase[1] / span, curvature_at(phase, 0.0) / span**2)
    )
    newest = partial.last_knot - ORDER
    partial.amplitudes[newest % RING_SIZE] = partial.amplitudes[(newest - 1) % RING_SIZE]
    partial.amplitudes[(partial.last_knot - 1) % RING_SIZE] = 0.0


@entry_point(nogil=True)
def extend(model: SplineModel, slots: Integers, faintest: float) -> None:
    """Lengthen these partials in turn. One that is then invalid dies as it was before."""
    grid, residual = model.grid, model.residual
    for slot in slots:
        partial = model.partials[slot]
        from_knot = partial.last_knot + 1 - model.fit.window_segments
        add_to_sound(grid, partial, from_knot, 1.0, residual)
        model.spare[0] = partial
        _lengthen(grid, partial)
        is_valid = fit_partial(grid, partial, residual, model.fit)
        span = grid.knots[partial.last_knot] - grid.knots[partial.last_knot - 1]
        floor = max(faintest, masking_level(model.partials, partial.cycles_per_sample, span))
        if not (is_valid and partial.strength > floor):
            model.partials[slot] = model.spare[0]
            partial.is_alive = False
        add_to_sound(grid, partial, from_knot, -1.0, residual)
        if not partial.is_alive:
            end_partial(grid, partial, partial.last_knot, residual)
