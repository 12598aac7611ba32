"""Brassiness: on its way to the bell, the crest of a loud wave catches up with the trough.

High pressure travels faster than low (Hirschberg, Gilbert, Msallam and Wijnands 1996). This solves
that law, Burgers' equation, by the Hopf-Lax formula: the integral of the wave that arrives is the
largest of the shifted integrals of the wave that set out, each less a cost for its shift. A front
then becomes a shock and never folds over. The integral is found twice a sample, and the output is
its smoothed difference, which keeps the shock from aliasing.
"""

from typing import Annotated, Any

from rtrumpet.dsp.curves import Ramp, approach, ramp_lanes, ramp_to
from rtrumpet.model.gesture import TICK_SAMPLES
from rtrumpet.model.tube import SPEED_OF_SOUND_M_S
from rtrumpet.native.compiler import Record, Samples, kernel, subroutine
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES, anywhere, choose, spread

_REACH_SAMPLES = 5  # the furthest shift either way, and so the delay; a front is not much wider
_NONLINEARITY, _AIR_DENSITY_KG_M3 = 1.2, 1.2
_FASTEST_CHANGE = 0.02  # in a tick, as the length jumps with a valve
_LEAST_SAMPLES_PER_PA = 1e-9  # Far below hearing, so steepening can start and stop here.


class Steepening(Record):
    # Each holds the end of the last tick, and then this one.
    wave_pa: Annotated[Samples, LANES + TICK_SAMPLES]
    edge_gains_pa: Annotated[Samples, LANES + TICK_SAMPLES]  # of the integral, between two samples
    middle_gains_pa: Annotated[Samples, LANES + TICK_SAMPLES]  # and in the middle of the later one
    samples_per_pa: Ramp  # how much earlier a pressure arrives
    samples_per_pa_m: float


@subroutine
def set_narrow_share(steepening: Steepening, narrow_share: float, rate_hz: float) -> None:
    """In the rest of the tube, the wave has spread too far to steepen."""
    s_per_pa_m = _NONLINEARITY / (_AIR_DENSITY_KG_M3 * SPEED_OF_SOUND_M_S**3)
    steepening.samples_per_pa_m = narrow_share * s_per_pa_m * rate_hz


@kernel
def jump_to_steepness(steepening: Steepening, length_m: float) -> None:
    steepening.samples_per_pa.target = steepening.samples_per_pa_m * length_m


@kernel
def _pass_sample(lead: Any, width: float, passed: Any, best: Any) -> tuple[Any, Any]:
    """Take the shift across one more sample. `lead` is how far its pressure reaches into it."""
    share = choose(lead > 0, lead, 0.0)
    share = choose(share < width, share, width)
    gain = passed + share * (lead - 0.5 * share)
    return passed + width * (lead - 0.5 * width), choose(gain > best, gain, best)


@kernel
def _largest_gains(
    wave_pa: Samples, at: int, direction: int, samples_per_pa: Any, gains: tuple[Any, Any]
) -> tuple[Any, Any]:
    """Over the shifts in one direction, from the edge before a sample and from its middle.

    No shift can gain unless some pressure reaches that far, so a soft wave takes few steps.
    """
    scale, nearest = direction * samples_per_pa, at - (direction < 0)
    earlier = scale * load(wave_pa, at - _REACH_SAMPLES)
    later = scale * load(wave_pa, at + _REACH_SAMPLES - 1)
    furthest, (edge, middle) = choose(earlier > later, earlier, later), gains
    edge_passed = middle_passed = spread(0.0)
    for count in range(_REACH_SAMPLES):
        distance, width = max(count - 0.5, 0.0), 1.0 if count else 0.5
        if not anywhere(furthest > distance):
            break
        lead = scale * load(wave_pa, nearest + direction * count) - count
        edge_passed, edge = _pass_sample(lead, 1.0, edge_passed, edge)
        lead = scale * load(wave_pa, at + direction * count) - distance
        middle_passed, middle = _pass_sample(lead, width, middle_passed, middle)
    return edge, middle


@kernel
def _copy_ends(target: Steepening, at: int, source: Steepening) -> None:
    store(target.wave_pa, at, load(source.wave_pa, TICK_SAMPLES))
    store(target.edge_gains_pa, at, load(source.edge_gains_pa, TICK_SAMPLES))
    store(target.middle_gains_pa, at, load(source.middle_gains_pa, TICK_SAMPLES))


@kernel
def steepen(steepening: Steepening, length_m: float, wave_pa: Samples) -> None:
    """One tick, in place."""
    ramp, past_pa = steepening.samples_per_pa, steepening.wave_pa
    edges_pa, middles_pa = steepening.edge_gains_pa, steepening.middle_gains_pa
    wanted = steepening.samples_per_pa_m * length_m
    step = _FASTEST_CHANGE * max(wanted, ramp.target, _LEAST_SAMPLES_PER_PA)
    ramp_to(ramp, approach(ramp.target, wanted, step), TICK_SAMPLES)
    _copy_ends(steepening, 0, steepening)
    for at in range(0, TICK_SAMPLES, LANES):
        store(past_pa, LANES + at, load(wave_pa, at))
    is_steepening = min(ramp.value, ramp.target) > _LEAST_SAMPLES_PER_PA
    for at in range(LANES, LANES + TICK_SAMPLES, LANES):
        samples_per_pa, now = ramp_lanes(ramp.value, ramp.step, at - LANES), at - _REACH_SAMPLES
        edge = middle = spread(0.0)
        if is_steepening:
            gains = _largest_gains(past_pa, now + 1, 1, samples_per_pa, (edge, middle))
            edge, middle = _largest_gains(past_pa, now + 1, -1, samples_per_pa, gains)
            edge, middle = edge / samples_per_pa, middle / samples_per_pa
        store(edges_pa, at, edge)
        store(middles_pa, at, middle)
    for at in range(LANES, LANES + TICK_SAMPLES, LANES):
        added_pa = 0.5 * (load(edges_pa, at) - load(edges_pa, at - 1))
        added_pa += 0.25 * (load(middles_pa, at) - load(middles_pa, at - 2))
        store(wave_pa, at - LANES, load(past_pa, at - _REACH_SAMPLES) + added_pa)


@kernel
def clear_steepening(steepening: Steepening) -> None:
    store(steepening.wave_pa, TICK_SAMPLES, 0.0)
    store(steepening.edge_gains_pa, TICK_SAMPLES, 0.0)
    store(steepening.middle_gains_pa, TICK_SAMPLES, 0.0)


@kernel
def inherit_wave(new: Steepening, old: Steepening) -> None:
    _copy_ends(new, TICK_SAMPLES, old)
    new.samples_per_pa.target = old.samples_per_pa.target
