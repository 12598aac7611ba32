"""Timed events in, samples out. The stage and a render run this same compiled code."""

from typing import Annotated, Any

from rtrumpet.dsp.curves import Ramp, mix, ramp_lanes, ramp_to
from rtrumpet.dsp.limiter import CEILING, Limiter, limiting_gain, prepare_limiter
from rtrumpet.dsp.resampler import (
    Resampler,
    needs_input,
    prepare_resampler,
    read_block,
    write_blocks,
)
from rtrumpet.dsp.ring import Ring, drop_oldest, is_due, oldest
from rtrumpet.engine.player import Player
from rtrumpet.engine.section import Section, play_section, prepare_section, take_over
from rtrumpet.errors import RtrumpetError
from rtrumpet.model.gesture import MODEL_RATE_HZ, TICK_SAMPLES
from rtrumpet.model.loop import LoopLanes
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Record, Samples, entry_point, kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES, anywhere
from rtrumpet.player.controls import PART_STRIDE, Control, start_move
from rtrumpet.player.parts import Parts, activate_part, end_tick

RATE_RANGE_HZ = (22_050, 192_000)
DEFAULT_RATE_HZ = 48_000
OPENINGS = 4096
_FADE_TICKS = 60


class Engine(Record):
    frame: int
    current: int
    fading_ticks: int
    is_wide: bool
    fade: Ramp
    limiter: Limiter
    drawn: Annotated[Samples, 2, LANES]  # mid and side, ready to go out
    drawn_count: int
    next_drawn: int
    lanes: LoopLanes
    parts: Parts
    sections: Annotated[list[Section], 2]  # Python may prepare the one that is not heard
    openings_m: Annotated[Samples, OPENINGS]  # of one player's lips, for display
    resampler: Resampler
    events: Ring
    cues: Ring  # from the estimator, as a ring takes one producer


def check_rate(rate_hz: float) -> int:
    low, high = RATE_RANGE_HZ
    if not low <= rate_hz <= high or rate_hz != int(rate_hz):
        raise RtrumpetError(
            f"a sample rate of {rate_hz} Hz is not supported; "
            f"use a whole number from {low} to {high}"
        )
    return int(rate_hz)


def prepare_engine(engine: Engine, preset: Preset, rate_hz: int) -> None:
    prepare_section(engine.sections[0], preset)
    prepare_resampler(engine.resampler, MODEL_RATE_HZ, rate_hz)
    prepare_limiter(engine.limiter, rate_hz)


def sounding_player(engine: Engine) -> Player:
    """The first player who sounds, or who last did."""
    section = engine.sections[engine.current]
    player: Player = section.players[section.awake[0]]
    return player


@kernel
def _take_events(engine: Engine, ring: Ring) -> None:
    while is_due(ring, engine.frame):
        _, address, target, travel_s = oldest(ring)
        part, control = int(address) // PART_STRIDE, int(address) % PART_STRIDE
        start_move(engine.parts.each[part].controls, control, target, travel_s)
        activate_part(engine.parts, part)
        drop_oldest(ring)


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
    _take_events(engine, engine.events)
    _take_events(engine, engine.cues)
    values, written = engine.parts.each[0].controls.values, engine.resampler.written
    wanted, now = int(values[Control.INSTRUMENT]), written // TICK_SAMPLES
    section, old = engine.sections[wanted], engine.sections[1 - wanted]
    if wanted != engine.current:
        take_over(section, old, engine.parts, now)
        engine.fading_ticks, engine.current = _FADE_TICKS, wanted
    is_fading = engine.fading_ticks > 0
    for age in range(int(is_fading), -1, -1):
        play_section(engine.sections[wanted ^ age], engine.parts, now, engine.lanes)
    engine.is_wide = section.is_wide or (is_fading and old.is_wide)
    end_tick(engine.parts, now, section.is_lagging or is_fading)
    if is_fading:
        _cross_fade(engine, section, old)
    ramp_to(engine.fade, values[Control.FADE], TICK_SAMPLES)
    if engine.fade.value > 0 or engine.fade.target > 0:
        _fade_out(engine.fade, section)
    for at in range(0, TICK_SAMPLES, LANES):
        openings_m = load(engine.lanes.ticks[0].opening_m, at)
        store(engine.openings_m, (written + at) & (OPENINGS - 1), openings_m)
    write_blocks(engine.resampler, section.mid, section.side)


@kernel
def _draw(engine: Engine) -> None:
    drawn = engine.drawn
    store(drawn, 1, 0.0)
    engine.drawn_count = read_block(engine.resampler, 1 + engine.is_wide, drawn)
    engine.next_drawn = 0
    is_loud = anywhere(abs(load(drawn, 0)) + abs(load(drawn, 1)) > CEILING)
    for n in range(engine.drawn_count if is_loud or engine.limiter.peak > CEILING else 0):
        gain = limiting_gain(engine.limiter, abs(drawn[0, n]) + abs(drawn[1, n]))
        drawn[0, n], drawn[1, n] = gain * drawn[0, n], gain * drawn[1, n]


@kernel
def play(engine: Engine, block: Samples) -> None:
    """The block is [frame, channel]. One channel gets the middle of the two."""
    done, drawn = 0, engine.drawn
    while done < len(block):
        if engine.next_drawn == engine.drawn_count:
            # Ticks fall on the model's own clock, so the size of a block cannot move them.
            if needs_input(engine.resampler):
                _tick(engine)
            _draw(engine)
        first = engine.next_drawn
        count = min(engine.drawn_count - first, len(block) - done)
        mid, side, frames = drawn[0, first:], drawn[1, first:], block[done:]
        if block.shape[1] == 1:
            for n in range(count):
                frames[n, 0] = mid[n]
        else:
            for n in range(count):
                frames[n, 0], frames[n, 1] = mid[n] - side[n], mid[n] + side[n]
        engine.next_drawn, engine.frame, done = first + count, engine.frame + count, done + count


@entry_point(nogil=True)
def fill(engines: Any, block: Samples) -> None:
    """Takes a table of one, as `as_table` gives."""
    play(engines[0], block)
