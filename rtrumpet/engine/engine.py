"""Timed events in, samples out. Every caller runs this same compiled code.

Python prepares an engine (`input.py`). From then on none is needed: `start` sets the sample rate,
events go into the queue, and `process` gives the sound.
"""

from typing import Any

from rtrumpet.dsp.curves import Ramp, mix, ramp_lanes, ramp_to
from rtrumpet.dsp.limiter import CEILING, limiting_gain, start_limiter
from rtrumpet.dsp.resampler import (
    design_resampler,
    needs_input,
    read_block,
    write_blocks,
)
from rtrumpet.engine.dispatch import take_events
from rtrumpet.engine.section import Section, play_section, take_over
from rtrumpet.engine.state import OPENINGS, Engine
from rtrumpet.errors import RtrumpetError
from rtrumpet.model.gesture import MODEL_RATE_HZ, TICK_SAMPLES
from rtrumpet.native.compiler import Samples, entry_point, kernel, linked_kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES, anywhere
from rtrumpet.player.controls import Control
from rtrumpet.player.parts import end_tick

RATE_RANGE_HZ = (22_050, 192_000)
DEFAULT_RATE_HZ = 48_000
_FADE_TICKS = 60


def check_rate(rate_hz: float) -> int:
    low, high = RATE_RANGE_HZ
    if not low <= rate_hz <= high or rate_hz != int(rate_hz):
        raise RtrumpetError(
            f"a sample rate of {rate_hz} Hz is not supported; "
            f"use a whole number from {low} to {high}"
        )
    return int(rate_hz)


@linked_kernel
def start(engine: Engine, rate_hz: int) -> None:
    """Once, before the first block."""
    engine.rate_hz = rate_hz
    design_resampler(engine.resampler, MODEL_RATE_HZ, rate_hz)
    start_limiter(engine.limiter, rate_hz)


@kernel
def _cross_fade(engine: Engine, new: Section, old: Section) -> None:
    for n in range(TICK_SAMPLES):
        share = (engine.fading_ticks - n / TICK_SAMPLES) / _FADE_TICKS
        share *= share * (3 - 2 * share)
        new.mid[n] = mix(new.mid[n], old.mid[n], share)
        new.side[n] = mix(new.side[n], old.side[n], share)
    engine.fading_ticks -= 1


@kernel
def _fade_out(fade: Ramp, section: Section) -> None:
    for at in range(0, TICK_SAMPLES, LANES):
        gains = 1 - ramp_lanes(fade.value, fade.step, at)
        store(section.mid, at, gains * load(section.mid, at))
        store(section.side, at, gains * load(section.side, at))


@kernel
def _tick(engine: Engine) -> None:
    parts, written = engine.midi.controls, engine.resampler.written
    wanted, now = engine.wanted, written // TICK_SAMPLES
    section, old = engine.sections[wanted], engine.sections[1 - wanted]
    if wanted != engine.current:
        take_over(section, old, parts, now)
        engine.fading_ticks, engine.current = _FADE_TICKS, wanted
    is_fading = engine.fading_ticks > 0
    for age in range(int(is_fading), -1, -1):
        play_section(engine.sections[wanted ^ age], parts, now, engine.lanes)
    engine.is_wide = section.is_wide or (is_fading and old.is_wide)
    end_tick(parts, now, section.is_lagging or is_fading)
    if is_fading:
        _cross_fade(engine, section, old)
    ramp_to(engine.fade, parts.each[0].controls.values[Control.FADE], TICK_SAMPLES)
    if engine.fade.value > 0 or engine.fade.target > 0:
        _fade_out(engine.fade, section)
    for at in range(0, TICK_SAMPLES, LANES):
        openings_m = load(engine.lanes.ticks[0].opening_m, at)
        store(engine.openings_m, (written + at) & (OPENINGS - 1), openings_m)
    write_blocks(engine.resampler, section.mid, section.side)


@kernel
def _resample(engine: Engine) -> None:
    output = engine.output
    store(output, 1, 0.0)
    engine.output_count = read_block(engine.resampler, 1 + engine.is_wide, output)
    engine.next_output = 0
    is_loud = anywhere(abs(load(output, 0)) + abs(load(output, 1)) > CEILING)
    for n in range(engine.output_count if is_loud or engine.limiter.peak > CEILING else 0):
        gain = limiting_gain(engine.limiter, abs(output[0, n]) + abs(output[1, n]))
        output[0, n], output[1, n] = gain * output[0, n], gain * output[1, n]


@linked_kernel
def fill_output(engine: Engine) -> None:
    # Ticks fall on the model's own clock, so the size of a block cannot move them.
    if needs_input(engine.resampler):
        _tick(engine)
    _resample(engine)


ENGINE_KERNELS = take_events, fill_output, start


@kernel
def process(engine: Engine, block: Samples) -> None:
    """The block is [frame, channel]. One channel gets the middle of the two."""
    done, output = 0, engine.output
    while done < len(block):
        if engine.next_output == engine.output_count:
            if needs_input(engine.resampler):
                take_events(engine)
            fill_output(engine)
        first = engine.next_output
        count = min(engine.output_count - first, len(block) - done)
        mid, side, frames = output[0, first:], output[1, first:], block[done:]
        if block.shape[1] == 1:
            for n in range(count):
                frames[n, 0] = mid[n]
        else:
            for n in range(count):
                frames[n, 0], frames[n, 1] = mid[n] - side[n], mid[n] + side[n]
        engine.next_output, engine.frame, done = first + count, engine.frame + count, done + count


# For Python. Each takes a table of one engine, as `as_table` gives.
@entry_point(nogil=False)
def start_engine(engines: Any, rate_hz: int) -> None:
    start(engines[0], rate_hz)


@entry_point(nogil=True)
def process_block(engines: Any, block: Samples) -> None:
    process(engines[0], block)
