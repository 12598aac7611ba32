"""Lips and tube in their loop, for a tick (D'haes 2004, Algorithm 1): of one voice, or of eight.

The bell's echo takes longer than a tick, so it is read beforehand.
"""

from typing import Annotated

from rtrumpet.dsp.curves import Ramp, advance
from rtrumpet.dsp.filters import OnePole, smooth, smooth_sum
from rtrumpet.model.gesture import TICK_SAMPLES
from rtrumpet.model.lips import Lips, advance_lips, flow_pa, gap_m
from rtrumpet.model.tube import Reflections, from_bell_pa
from rtrumpet.native.compiler import Record, Samples, kernel, kernel_as_written
from rtrumpet.native.lane_arrays import load, sample, set_sample, store, transpose_square
from rtrumpet.native.lane_records import as_lane_record, as_numbers, in_registers, write_back
from rtrumpet.native.lanes import HALF_LANES, LANES

# Far below hearing, and enough to keep every state clear of slow denormal numbers.
_NOISE_FLOOR_PA = 1e-9


class Loop(Record):
    pressure_pa: Ramp
    noise_amount: float
    steady_flow: OnePole
    lips: Lips
    reflections: Reflections


class Tick(Record):
    # Into the loop.
    echo_pa: Annotated[Samples, TICK_SAMPLES]
    noise: Annotated[Samples, TICK_SAMPLES]
    # Out of it.
    outgoing_pa: Annotated[Samples, TICK_SAMPLES]
    wave_pa: Annotated[Samples, TICK_SAMPLES]  # the same without the steady flow
    flow_pa: Annotated[Samples, TICK_SAMPLES]
    opening_m: Annotated[Samples, TICK_SAMPLES]


@kernel_as_written
def run_loop(stored: Loop, tick: Tick) -> None:
    """Run one tick. Each flow depends on the last, so every sum adds the flow last, for speed."""
    loop = in_registers(stored)
    lips, reflections, reflection = (
        loop.lips,
        loop.reflections,
        loop.reflections.mouthpiece_reflection,
    )
    for n in range(TICK_SAMPLES):
        bell_pa = from_bell_pa(reflections, sample(tick.echo_pa, n))
        in_pa = bell_pa + reflection * reflections.mouthpiece.output  # eq. 3.8
        drive_pa = (
            advance(loop.pressure_pa) - 2 * bell_pa - 2 * reflection * reflections.mouthpiece.output
        )
        through_pa = flow_pa(gap_m(lips), drive_pa)
        set_sample(tick.opening_m, n, lips.opening_m)
        advance_lips(lips, drive_pa, through_pa)

        # Turbulence goes with the flow, so it pulses with the lips.
        noise = sample(tick.noise, n)
        back_pa, roughness = in_pa + _NOISE_FLOOR_PA * noise, 1 + loop.noise_amount * noise
        out_pa = back_pa + roughness * through_pa
        smooth_sum(reflections.mouthpiece, back_pa, roughness, through_pa)
        set_sample(tick.outgoing_pa, n, out_pa)
        set_sample(tick.wave_pa, n, out_pa - smooth(loop.steady_flow, out_pa))
        set_sample(tick.flow_pa, n, through_pa)
    write_back(loop, stored)


_LOOP_NUMBERS = -(-Loop.dtype.itemsize // (8 * LANES)) * LANES
_TICK_NUMBERS, _TICK_INPUTS = Tick.dtype.itemsize // 4, 2 * TICK_SAMPLES
_LAST_VECTOR, _OPENINGS = Loop.dtype.itemsize // 8 - LANES, _TICK_NUMBERS - TICK_SAMPLES


class LoopLanes(Record):
    """Buffers for running sixteen voices at once. Each has a row, which is transposed to a lane."""

    ticks: Annotated[list[Tick], LANES]
    loops: Annotated[Samples, LANES, _LOOP_NUMBERS]
    tick_lanes: Annotated[Samples, _TICK_NUMBERS, LANES]
    loop_lanes: Annotated[Samples, _LOOP_NUMBERS, LANES]


@kernel
def _copy_loop(source: Samples, target: Samples) -> None:
    """One of the two has 64-bit numbers. The last vector overlaps the one before."""
    for at in range(0, _LOOP_NUMBERS, LANES):
        store(target, min(at, _LAST_VECTOR), load(source, min(at, _LAST_VECTOR)))


@kernel
def load_lane(lanes: LoopLanes, lane: int, loop: Loop) -> None:
    _copy_loop(as_numbers(loop), lanes.loops[lane])


@kernel
def store_lane(lanes: LoopLanes, lane: int, loop: Loop) -> None:
    _copy_loop(lanes.loops[lane], as_numbers(loop))


@kernel
def run_loop_lanes(lanes: LoopLanes, count: int, like: Loop) -> None:
    """Run one tick in the first lanes, eight at a time. Only the first lane keeps its openings."""
    for at in range(0, _LOOP_NUMBERS, LANES):
        transpose_square(lanes.loops, 0, at, lanes.loop_lanes)
    for at in range(0, _TICK_INPUTS, LANES):
        transpose_square(as_numbers(lanes.ticks), 0, at, lanes.tick_lanes)
    for lane in range(0, count, HALF_LANES):
        loops = as_lane_record(lanes.loop_lanes, lane, like)
        run_loop(loops, as_lane_record(lanes.tick_lanes, lane, lanes.ticks[0]))
    for at in range(_TICK_INPUTS, _OPENINGS, LANES):
        transpose_square(lanes.tick_lanes, at, 0, as_numbers(lanes.ticks))
    for n in range(TICK_SAMPLES):
        lanes.ticks[0].opening_m[n] = lanes.tick_lanes[_OPENINGS + n, 0]
    for at in range(0, _LOOP_NUMBERS, LANES):
        transpose_square(lanes.loop_lanes, at, 0, lanes.loops)
