"""The room as the engine sees it: sends and settings in, and its sound added to mid and side."""

import math
from typing import Annotated, Any

import numpy as np

from rtrumpet.dsp.curves import clamp, mix, ramp_lanes, smooth_step
from rtrumpet.dsp.decimator import Decimator, decimate
from rtrumpet.dsp.delay import clear_rows
from rtrumpet.dsp.filters import one_pole_coefficient
from rtrumpet.model.gesture import TICK_FRAMES, TICK_S
from rtrumpet.native.compiler import (
    Floats,
    Integers,
    Record,
    Samples,
    kernel,
    linked_kernel,
    linked_logic,
    subroutine,
)
from rtrumpet.native.lane_arrays import load, new_square, store, transpose_square
from rtrumpet.native.lanes import LANES, anywhere, spread, total
from rtrumpet.room.design import Design, Settings
from rtrumpet.room.design import design_room as design_room
from rtrumpet.room.kinds import BASS_RATIO, DECAY_S, KIND_NAMES
from rtrumpet.room.lines import LONG_LINE, clear_lines, filter_rows, write_line
from rtrumpet.room.rate import LOW_PASS, RATIO, ROOM_RATE_HZ, interpolate
from rtrumpet.room.reflections import SENDS as SENDS
from rtrumpet.room.reflections import add_reflections
from rtrumpet.room.tail import FEED_LINE, Tail, run_tail

_BELL_OF_SHAPE = np.array([0, 0, 1, 2])  # trumpet, trombone, horn and tuba
_DIRECT_TAPS = 6  # Their mean is a low-pass with its first zero at 8 kHz.
_FADE_TICKS = round(0.04 / TICK_S)
_QUIET_TICKS = round(FEED_LINE / ROOM_RATE_HZ / TICK_S)  # no sound hides for longer
# Sums of a tick's magnitudes: of silence, of a note that has begun, and of a broken state.
_QUIET, _UNDER_WAY, _BROKEN = 1e-6, 1e-3, 1e9

# The filters of the sends on their way into the tail, and then of the reflections' buses, in
# pairs. A bell that faces the listener gives the room less treble than it gives the listener. The
# shelves keep the bass from booming: it rings longest, and its early reflections add up in phase.
_LOW_PASSES_HZ, _SHELVES_HZ = (3000, 6000, 6000, 7000, 900), (90, 90, 90, 200, 200)
_TONE = np.zeros((3, LANES), np.float32)
for _row, _cutoffs_hz in enumerate((_LOW_PASSES_HZ, _SHELVES_HZ)):
    _coefficients = np.repeat([one_pole_coefficient(x, ROOM_RATE_HZ) for x in _cutoffs_hz], 2)
    _TONE[_row, : len(_coefficients)] = _coefficients
_TONE[2] = -0.6


class Mix(Record):
    rows: Annotated[Samples, 2 + SENDS, TICK_FRAMES]  # mid, side (left is mid - side), the sends


class Room(Record):
    is_on: bool  # it needs the sends, or may put sound into side
    settings: Settings
    has_changed: bool
    current: int  # counts the designs
    fading_ticks: int
    awake_ticks: int  # left until it sleeps
    clearing_blocks: int
    silent_until: int  # the tick after the last one that it slept through
    position: int  # in the lines
    sounding_ticks: Annotated[Integers, SENDS]  # left until a send's line holds only zeros
    designs: Annotated[list[Design], 2]
    recent_direct: Annotated[Samples, 2, LANES + TICK_FRAMES]
    recent_sends: Annotated[Samples, SENDS, RATIO * LANES]
    decimators: Annotated[list[Decimator], SENDS]
    recent_output: Annotated[Samples, 2, 2 * LANES]
    tone_states: Annotated[Samples, 2, LANES]
    sends: Annotated[Samples, SENDS, LONG_LINE + LANES]
    tail: Tail


def ringing_s(kind: int, size: float) -> float:
    """The time until the tail has fallen by 90 dB, even in the bass."""
    return float(90 / 60 * size * DECAY_S[kind] * BASS_RATIO[kind])


@subroutine
def aim_sends(gains: Floats, pan: float, shape: int) -> None:
    """Share a player between the left and the right seat of its bell, at a constant power."""
    for send in range(SENDS):
        share = 0.5 + 0.5 * clamp(pan if send & 1 else -pan, -1.0, 1.0)
        gains[send] = math.sqrt(share) if send // 2 == _BELL_OF_SHAPE[shape] else 0.0


@linked_logic
def set_room(
    room: Room, kind: int, size: float, distance: float, amount: float, dry: float
) -> None:
    """Audio thread only. With the kind none, the last room takes no more sound and rings out."""
    if not room.is_on:  # a fade would start from the dry sound
        design = room.designs[room.current]
        design.send_gain = design.direct_loss = design.direct_treble_loss = 0.0
    settings = room.settings
    settings.is_open = 0 < kind < len(KIND_NAMES)
    if settings.is_open:
        room.is_on, settings.kind, settings.size = True, kind, clamp(size, 0.5, 2.0)
        settings.distance, settings.dry = clamp(distance, 0.0, 1.0), clamp(dry, 0.0, 1.0)
        settings.amount = clamp(amount, 0.0, 8.0)
    room.has_changed = room.is_on


@kernel
def _magnitude(rows: Samples) -> float:
    """The sum over all samples, which is not finite if one of them is not."""
    sums = spread(0.0)
    for row in range(len(rows)):
        for at in range(0, rows.shape[1], LANES):
            sums += abs(load(rows, (row, at)))
    return float(total(sums))


@kernel
def _old_shares(fading_ticks: int, first: int, stride: int) -> Any:
    """The old design's share in 16 samples, of which the first is so far into this tick."""
    ticks = ramp_lanes(fading_ticks - first / TICK_FRAMES, -stride / TICK_FRAMES, 0)
    return smooth_step(ticks * ((fading_ticks > 0) / _FADE_TICKS))


@kernel
def _reverberate(room: Room, now: int) -> None:
    """Turn the block of sends that ends with this tick into a block of the room's sound."""
    room.position += LANES
    signals, columns, position = new_square(), new_square(), room.position
    clear_rows(signals)
    is_fading = room.fading_ticks > 0
    shares = _old_shares(room.fading_ticks, -TICK_FRAMES, RATIO)
    for send in range(SENDS):
        if room.sounding_ticks[send] == 0:
            continue
        store(signals, send, decimate(room.decimators[send], room.recent_sends[send], LOW_PASS))
        write_line(room.sends, send, position, load(signals, send))
        for age in range(1 + is_fading):
            reflections = room.designs[room.current ^ age].reflections
            share = shares if age else 1 - shares
            add_reflections(reflections, room.sends, send, position, share, signals)
    filter_rows(signals, _TONE, room.tone_states, 0, columns)
    transpose_square(columns, 0, 0, signals)
    for seat in range(2):
        feed = load(signals, seat) + load(signals, 2 + seat) + load(signals, 4 + seat)
        write_line(room.tail.feeds, seat, position, feed)
    new, old = room.designs[room.current].tail, room.designs[1 - room.current].tail
    mid, side = run_tail(room.tail, (new, old, shares, is_fading), position, now)
    for row in range(2):
        early = load(signals, SENDS + row) + load(signals, SENDS + 2 + row)
        store(room.recent_output, row, load(room.recent_output, (row, LANES)))
        store(room.recent_output, (row, LANES), early + (side if row else mid))


@kernel
def _clear_some(room: Room) -> None:
    """Clear the filters, and one block of every line."""
    room.position += LANES
    clear_lines(room.sends, room.position)
    clear_lines(room.tail.feeds, room.position)
    clear_lines(room.tail.diffusers, room.position)
    clear_lines(room.tail.network, room.position)
    for send in range(SENDS):
        clear_rows(room.decimators[send].history)
    clear_rows(room.recent_sends)
    clear_rows(room.recent_output)
    clear_rows(room.tone_states)
    clear_rows(room.tail.filter_states)
    # The sends stay shut until a new design fades them in.
    room.designs[0].send_gain = room.designs[1].send_gain = 0.0
    room.has_changed = True


@kernel
def _take_sends(room: Room, rows: Samples, start: int) -> None:
    """Put this tick into the block, from this sample on. A send that stays silent is skipped."""
    new, old = room.designs[room.current], room.designs[1 - room.current]
    gains = mix(new.send_gain, old.send_gain, _old_shares(room.fading_ticks, 0, 1))
    for send in range(SENDS):
        sound = gains * load(rows, 2 + send)
        if anywhere(abs(sound) > 0):
            room.sounding_ticks[send] = _QUIET_TICKS
        if room.sounding_ticks[send] > 0:
            room.sounding_ticks[send] -= 1
            store(room.recent_sends, (send, start), sound)


@kernel
def _mix_output(room: Room, rows: Samples, start: int) -> None:
    """Soften the direct sound, and add the room's from this sample of its latest block on."""
    new, old = room.designs[room.current], room.designs[1 - room.current]
    recent, shares = room.recent_direct, _old_shares(room.fading_ticks, 0, 1)
    gain = 1 - mix(new.direct_loss, old.direct_loss, shares)
    treble_loss = mix(new.direct_treble_loss, old.direct_treble_loss, shares)
    amount = mix(new.amount, old.amount, shares)
    for row in range(2):
        direct = low = load(rows, row)
        store(recent, row, load(recent, (row, LANES)))
        store(recent, (row, LANES), direct)
        for age in range(1, _DIRECT_TAPS):
            low += load(recent, (row, LANES - age))
        direct = mix(direct, low * (1 / _DIRECT_TAPS), treble_loss)
        store(rows, row, gain * direct + amount * interpolate(room.recent_output[row], start))


@linked_kernel
def run_room(room: Room, mix: Mix, now: int) -> None:
    """Process the tick numbered `now`, in place in the rows of mid and side."""
    if not room.is_on:
        return
    rows, is_open = mix.rows, room.settings.is_open
    is_fed = is_open and not _magnitude(rows) < _QUIET
    if room.awake_ticks == 0 and not is_fed:
        room.is_on, room.silent_until = is_open, (now + 1) * is_open
        return
    if room.has_changed and room.fading_ticks == 0:
        # A room that was off has not heard the last tick, and judges by this one.
        was_silent = room.silent_until == now or _magnitude(rows) < _UNDER_WAY
        room.fading_ticks = 0 if room.awake_ticks == 0 and was_silent else _FADE_TICKS
        room.current, room.has_changed = 1 - room.current, False
        design_room(room.designs[room.current], room.settings)
    half = now & 1  # a block ends with each odd tick, and its sound starts in that tick
    _take_sends(room, rows, half * TICK_FRAMES)
    if half and room.clearing_blocks == 0:
        _reverberate(room, now)
    magnitude = _magnitude(room.recent_output)
    if not magnitude < _BROKEN:
        room.clearing_blocks = FEED_LINE // LANES
    if room.clearing_blocks > 0:
        _clear_some(room)
        room.clearing_blocks -= 1
    _mix_output(room, rows, (1 - half) * TICK_FRAMES)
    is_busy = is_fed or room.fading_ticks > 0 or magnitude > _QUIET
    room.awake_ticks = _QUIET_TICKS if is_busy else room.awake_ticks - 1
    room.fading_ticks = max(room.fading_ticks - 1, 0)
