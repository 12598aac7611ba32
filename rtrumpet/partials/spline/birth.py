"""New partials, from the peaks of the residual."""

import cmath
import math

from rtrumpet.native.compiler import entry_point
from rtrumpet.partials.spline.basis import ORDER, Grid
from rtrumpet.partials.spline.extension import NEWBORN_SEGMENTS, Partials, SplineModel, end_partial
from rtrumpet.partials.spline.fit import fit_partial
from rtrumpet.partials.spline.objective import Objective, heterodyned, squared_error
from rtrumpet.partials.spline.partial import (
    RING_SIZE,
    TURN,
    Partial,
    add_to_sound,
    mean_amplitude,
    set_phase,
)
from rtrumpet.partials.spline.points import PointBuffer, sample_partials
from rtrumpet.partials.spline.residual_peaks import Peak, find_peaks

FAINTEST = 5e-4  # of the strongest partial; a birth takes twice this, or -60 dB
_HYSTERESIS = 2.0  # a new peak must exceed the level at which partials die by this factor
_PEAK_SEGMENTS = 6  # a peak's window starts so far back, to stay clear of the fade
_MOST_REJECTIONS = 4  # in one segment


@entry_point(nogil=False)
def _set_chirp(
    grid: Grid, newborn: Partial, knot: int, cycles: float, glide: float, phasor: complex
) -> None:
    """A chirp that ends at this knot, given as it is in the middle of the peak's window."""
    newborn.first_knot = newborn.sampled_to_knot = knot - NEWBORN_SEGMENTS
    newborn.last_knot, newborn.is_alive, newborn.track = knot, True, -1
    for function in range(knot - RING_SIZE, knot):
        is_heard = knot - _PEAK_SEGMENTS <= function <= knot - ORDER
        newborn.amplitudes[function % RING_SIZE] = abs(phasor) if is_heard else 0.0
    taylor = (cmath.phase(phasor), TURN * cycles, TURN * glide)
    middle = knot - _PEAK_SEGMENTS + ORDER // 2
    set_phase(grid, newborn, newborn.first_knot - ORDER + 1, middle, taylor)


@entry_point(nogil=False)
def _phasor(grid: Grid, newborn: Partial, objective: Objective) -> complex:
    return heterodyned(grid, objective, newborn.last_knot - _PEAK_SEGMENTS)


def _start_candidate(model: SplineModel, knot: int, peak: Peak) -> None:
    """Make the spare a steady partial or a gliding one, whichever matches the residual better."""
    grid, newborn, objective = model.grid, model.spare[0], model.fit.objective
    objective.from_knot = knot - _PEAK_SEGMENTS
    guesses = []
    for glide in (0.0, peak.glide):
        cycles = peak.cycles_per_sample - glide * peak.delay_samples
        _set_chirp(grid, newborn, knot, cycles, glide, 0j)
        squared_error(grid, newborn, model.residual, objective)
        guesses.append((cycles, glide, _phasor(grid, newborn, objective)))
    _set_chirp(grid, newborn, knot, *max(guesses, key=lambda guess: abs(guess[2])))


@entry_point(nogil=False)
def _weakest_slot(partials: Partials, knot: int) -> tuple[int, float]:
    """The slot where a new partial would displace the least, and the mean amplitude there."""
    weakest, least = 0, math.inf
    for slot in range(len(partials)):
        occupant = partials[slot]
        loss = mean_amplitude(occupant, knot - NEWBORN_SEGMENTS - ORDER + 1, knot - ORDER + 1)
        if occupant.is_alive:
            loss = max(loss, occupant.strength)
        if loss < least:
            weakest, least = slot, loss
    return weakest, least


def add_new_partials(
    model: SplineModel, knot: int, faintest: float, is_pitched: bool, buffer: PointBuffer
) -> None:
    """Start partials at the residual's peaks. At the limit, each ends a weaker one."""
    grid, residual, partials, newborn = model.grid, model.residual, model.partials, model.spare[0]
    slot, loss = _weakest_slot(partials, knot)
    floor, rejections = max(_HYSTERESIS * faintest, loss), 0
    for peak in find_peaks(model, knot - _PEAK_SEGMENTS, floor, is_pitched):
        faintest = max(faintest, FAINTEST * peak.amplitude)
        if peak.amplitude < max(_HYSTERESIS * faintest, loss) or rejections == _MOST_REJECTIONS:
            break
        _start_candidate(model, knot, peak)
        if fit_partial(grid, newborn, residual, model.fit) and newborn["strength"] > loss:
            end_partial(grid, partials[slot], knot - NEWBORN_SEGMENTS, residual)
            sample_partials(grid, partials[slot : slot + 1], knot, residual, buffer)
            partials[slot] = newborn
            add_to_sound(grid, newborn, 0, -1.0, residual)
            slot, loss = _weakest_slot(partials, knot)
        else:
            rejections += 1
