"""Timed events in, samples out. Every caller runs this same compiled code.

A zeroed engine needs no Python: `load_preset` gives it an instrument, `start` sets the sample rate,
events go into the queue, and `process` gives the sound.
"""

from typing import Any

from rtrumpet.dsp.curves import ramp_to, ramp_values
from rtrumpet.dsp.limiter import CEILING, limiting_gain, start_limiter
from rtrumpet.dsp.resampler import (
    design_resampler,
    needs_input,
    read_block,
    resampler_delay,
    write_block,
)
from rtrumpet.engine.adjustment import adjust_map, adjust_player
from rtrumpet.engine.dispatch import take_events
from rtrumpet.engine.events import Kind, queue_event
from rtrumpet.engine.handover import advance_handover, set_fade_gains, start_turn
from rtrumpet.engine.meters import OPENINGS, measure_player
from rtrumpet.engine.parameters import glide
from rtrumpet.engine.presets import load_preset
from rtrumpet.engine.section import play_section
from rtrumpet.engine.state import Engine
from rtrumpet.errors import RtrumpetError
from rtrumpet.midi.links import prepare_links
from rtrumpet.model.gesture import MIX_RATE_HZ, TICK_FRAMES, TICK_SAMPLES
from rtrumpet.model.voice import adjust_voice, prepare_voice
from rtrumpet.native.compiler import Samples, entry_point, kernel, linked_kernel, linked_logic
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lane_records import as_numbers
from rtrumpet.native.lanes import LANES, anywhere, choose
from rtrumpet.parameters.values import DEFAULTS, ROWS
from rtrumpet.player.controls import Control, Mode
from rtrumpet.player.parts import end_tick
from rtrumpet.player.seating import MID, MIX_ROWS, SIDE
from rtrumpet.prepared.reader import read_preset
from rtrumpet.room.room import design_room, run_room, set_room

RATE_RANGE_HZ = (22_050, 192_000)
DEFAULT_RATE_HZ = 48_000
_METER_TICKS = 64
_LEVEL_SMOOTHING_S, _SETTLED_LEVEL = 0.01, 1e-6


def check_rate(rate_hz: float) -> int:
    low, high = RATE_RANGE_HZ
    if not low <= rate_hz <= high or rate_hz != int(rate_hz):
        raise RtrumpetError(
            f"a sample rate of {rate_hz} Hz is not supported; "
            f"use a whole number from {low} to {high}"
        )
    return int(rate_hz)


@linked_logic
def _measure(engine: Engine) -> None:
    meters, midi, section = engine.meters, engine.midi, engine.sections[engine.current]
    player = section.players[section.awake[0]]
    mode = midi.controls.each[player.seat.part].controls.values[Control.MODE]
    instrument = section.instruments[player.seat.instrument]
    measure_player(meters, engine.lips, player, instrument, mode == Mode.NOTES.value)
    meters.is_faded, meters.silent_switches = engine.fade.target >= 1, midi.silent_switches
    meters.raw_breath, meters.breath_sender = midi.raw_breath, midi.breath_sender
    for side in range(2):
        peak = 0.0
        for lane in range(LANES):
            peak, engine.peaks[side, lane] = max(peak, engine.peaks[side, lane]), 0.0
        meters.peaks[side] = peak
    for is_moved in range(2):
        for key in range(128):
            meters.played_keys[is_moved, key] = midi.played_keys[is_moved, key]


@linked_kernel
def start(engine: Engine, rate_hz: int, is_live: int) -> None:
    """Call it once, after the first preset is loaded and before the first event or block."""
    meters = engine.meters
    meters.rate_hz, engine.is_live = rate_hz, False
    if rate_hz != MIX_RATE_HZ:
        design_resampler(engine.resampler, MIX_RATE_HZ, rate_hz)
        meters.latency_frames = round(resampler_delay(engine.resampler))
    start_limiter(engine.limiter, rate_hz)
    prepare_links(engine.links)
    for row in range(ROWS):
        as_numbers(meters.values)[row] = DEFAULTS[row]
    queue_event(engine.events, 0.0, 0, Kind.PRESET.value, 0, 0.0)
    queue_event(engine.events, 0.0, 0, Kind.RESUME.value, 0, 0.0)
    take_events(engine)
    _measure(engine)
    engine.is_live = meters.has_tuner = is_live != 0


@kernel
def _tick(engine: Engine) -> None:
    parts, lips, now = engine.midi.controls, engine.lips, engine.ticks
    section, old = engine.sections[engine.current], engine.sections[1 - engine.current]
    is_fading, has_room = engine.fading_ticks > 0, engine.room.is_on
    rows = MIX_ROWS if has_room else SIDE + 1
    if engine.gliding_ticks:
        glide(engine)
    if is_fading:
        set_fade_gains(engine)
    for row in range(rows):
        store(engine.mix.rows, row, 0.0)
    for age in range(int(is_fading), -1, -1):
        played = engine.sections[engine.current ^ age]
        play_section(played, parts, now, engine.lanes, engine.mix, rows)
    engine.is_wide = section.is_wide or has_room or (is_fading and old.is_wide)
    end_tick(parts, now, section.unison > 1 or is_fading)
    if has_room:
        run_room(engine.room, engine.mix, now)
    ramp_to(engine.fade, parts.each[0].controls.values[Control.FADE], TICK_FRAMES)
    gains = 1 - ramp_values(engine.fade)
    for row in (MID, SIDE):
        store(engine.output, row, gains * load(engine.mix.rows, row))
    engine.output_count, engine.ticks = TICK_FRAMES, now + 1
    if is_fading:
        advance_handover(engine)
    for at in range(0, TICK_SAMPLES, LANES):
        openings_m = load(engine.lanes.ticks[0].opening_m, at)
        store(lips.openings_m, (lips.written + at) & (OPENINGS - 1), openings_m)
    lips.written += TICK_SAMPLES
    if now % _METER_TICKS == 0:
        _measure(engine)


@kernel
def _apply_level(engine: Engine) -> None:
    wanted, share = engine.wanted_level, 1 / (_LEVEL_SMOOTHING_S * engine.meters.rate_hz)
    if engine.meters.frame == 0:
        engine.level = wanted
    for n in range(engine.output_count if engine.level != 1 or wanted != 1 else 0):
        left = wanted - engine.level
        engine.level = wanted if abs(left) < _SETTLED_LEVEL else engine.level + share * left
        engine.output[MID, n] *= engine.level
        engine.output[SIDE, n] *= engine.level


@kernel
def _keep_peak(peaks: Samples, side: int, sound: Any) -> None:
    store(peaks, side, choose(abs(sound) > load(peaks, side), abs(sound), load(peaks, side)))


@kernel
def _finish_output(engine: Engine) -> None:
    output, engine.next_output = engine.output, 0
    is_loud = anywhere(abs(load(output, 0)) + abs(load(output, 1)) > CEILING)
    for n in range(engine.output_count if is_loud or engine.limiter.peak > CEILING else 0):
        gain = limiting_gain(engine.limiter, abs(output[0, n]) + abs(output[1, n]))
        output[0, n], output[1, n] = gain * output[0, n], gain * output[1, n]
    _apply_level(engine)
    _keep_peak(engine.peaks, 0, load(output, MID) - load(output, SIDE))
    _keep_peak(engine.peaks, 1, load(output, MID) + load(output, SIDE))


@kernel
def _is_tick_due(engine: Engine) -> bool:
    """Ticks fall on the model's own clock, so the size of a block cannot move them."""
    return engine.meters.rate_hz == MIX_RATE_HZ or needs_input(engine.resampler)


@linked_kernel
def fill_output(engine: Engine) -> None:
    resampler, output, is_due = engine.resampler, engine.output, _is_tick_due(engine)
    if is_due:
        _tick(engine)
    if engine.meters.rate_hz != MIX_RATE_HZ:
        if is_due:
            write_block(resampler, output[MID], output[SIDE])
        store(output, SIDE, 0.0)
        engine.output_count = read_block(resampler, 1 + engine.is_wide, output)
    _finish_output(engine)


# These are all the linked kernels of an engine, each after those that it calls. Two processes
# compile them from both ends, and finish together best if they meet among small ones.
ENGINE_KERNELS = (
    *(adjust_voice, adjust_player, glide, start_turn, _measure, design_room, run_room, fill_output),
    *(prepare_voice, load_preset, read_preset, set_room, adjust_map, take_events, start),
)


@kernel
def process(engine: Engine, block: Samples) -> None:
    """The block is [frame, channel]. One channel gets the middle of the two."""
    done, output = 0, engine.output
    while done < len(block):
        if engine.next_output == engine.output_count:
            if _is_tick_due(engine):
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
        engine.next_output, done = first + count, done + count
        engine.meters.frame += count


# For Python. Each takes a table of one engine, as `as_table` gives.
@entry_point(nogil=False)
def start_engine(engines: Any, rate_hz: int, is_live: bool) -> None:
    start(engines[0], rate_hz, is_live)


@entry_point(nogil=True)
def load_into_engine(engines: Any, presets: Any, least_parts: int) -> int:
    return load_preset(engines[0], presets[0], presets[0], least_parts)


@entry_point(nogil=True)
def process_block(engines: Any, block: Samples) -> None:
    process(engines[0], block)
