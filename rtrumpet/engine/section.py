"""A preset made playable: one to sixteen players, of whom only those who sound cost time."""

from typing import Annotated

from numba.cpython.unsafe.numbers import trailing_zeros

from rtrumpet.dsp.curves import approach, mix, ramp_lanes, ramp_to, ramp_values
from rtrumpet.dsp.noise import skip_noise
from rtrumpet.engine.player import Player
from rtrumpet.model.gesture import MOST_PLAYERS, TICK_FRAMES, TICK_S, TICK_SAMPLES
from rtrumpet.model.loop import LoopLanes, Tick, load_lane, run_loop, run_loop_lanes, store_lane
from rtrumpet.model.radiation import Voicing
from rtrumpet.model.voice import apply_gesture, radiate_tick, resume_voice, silence, start_tick
from rtrumpet.native.compiler import Floats, Integers, Record, Samples, kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import anywhere
from rtrumpet.parameters.values import Values
from rtrumpet.player.controls import Control, Controls
from rtrumpet.player.parts import PAST_TICKS, Part, Parts
from rtrumpet.player.performer import is_calm, listen, perform, wants_sound
from rtrumpet.player.seating import jump_to_gains, lag_ticks, pan_seat
from rtrumpet.player.unsteadiness import DRAWS_PER_TICK
from rtrumpet.prepared.record import Setup
from rtrumpet.room.room import Mix
from rtrumpet.tuning.instrument import Instrument

_LARGEST_GAIN_STEP = 0.02  # in a tick
_CALM_TICKS = 4  # A player who holds a note makes one gesture in so many ticks.
_QUIET = 1e-7
_QUIET_TICKS = round(0.09 / TICK_S)  # longer than an echo can hide in the longest tube


class Section(Record):
    fade_gains: Annotated[Samples, TICK_FRAMES]  # of the players who come or leave
    voices: int
    unison: int
    is_wide: bool
    awake: Annotated[Integers, MOST_PLAYERS]  # the player in each lane
    setup: Setup
    own_values: Values  # Room for working out those of one instrument.
    players: Annotated[list[Player], MOST_PLAYERS]
    instruments: Annotated[list[Instrument], MOST_PLAYERS]


@kernel
def _make_gesture(player: Player, controls: Controls, values: Floats) -> None:
    """It wakes a player who is asleep."""
    seat, body, performer = player.seat, player.body, player.performer
    perform(performer, controls, values, body)
    body.lip_frequency_hz *= seat.detuning
    body.tube_length_m /= seat.detuning
    player.wanted_volume = values[Control.VOLUME] * performer.gain
    if values[Control.PAN] != seat.pan:
        pan_seat(seat, values[Control.PAN])
        jump_to_gains(seat)  # The control has been smoothed already.
    if not player.is_awake:
        player.is_awake, player.volume.target = True, player.wanted_volume
        jump_to_gains(seat)
        resume_voice(player.voice, body)


@kernel
def _start_tick(player: Player, voicing: Voicing, part: Part, now: int, tick: Tick) -> bool:
    """Give the player's loop its input. False for one who sleeps on, or is absent."""
    if player.is_absent:
        return False
    seat, performer, values = player.seat, player.performer, part.controls.values[:]
    if seat.longest_lag_ticks > 0 or seat.lag_ticks > 0:
        is_new_note = player.is_awake and performer.embouchure.note_age_s <= TICK_S
        values = part.past[(now - 1 - lag_ticks(seat, is_new_note)) & (PAST_TICKS - 1)]
    is_wanted = wants_sound(values)
    if not player.is_awake:
        if not is_wanted:
            return False
        # So that one more note leaves the rest of a performance as it was.
        skip_noise(performer.unsteadiness.noise, DRAWS_PER_TICK * (now - player.asleep_since))
        skip_noise(player.voice.noise, TICK_SAMPLES * (now - player.asleep_since))
    is_urgent = listen(performer, values)
    if is_urgent or player.voice.ticks_left == 0:
        _make_gesture(player, part.controls, values)
        is_slow = not is_urgent and is_calm(performer, values)
        ticks = _CALM_TICKS - now % _CALM_TICKS if is_slow else 1
        apply_gesture(player.voice, voicing, player.body, ticks)
    player.quiet_ticks = 0 if is_wanted else player.quiet_ticks + 1
    part.still_ticks = 0
    start_tick(player.voice, tick)
    return True


@kernel
def _mix_in(mixed: Mix, rows: int, player: Player, fade_gains: Samples) -> None:
    seat, volume, sound = player.seat, player.volume, load(player.voice.sound, 0)
    if player.quiet_ticks > 0 and (player.body.tongue < 1 or anywhere(abs(sound) > _QUIET)):
        player.quiet_ticks = 0
    ramp_to(volume, mix(volume.target, player.wanted_volume, player.voice.share), TICK_FRAMES)
    sound *= ramp_values(volume)
    if player.is_fading:
        sound *= load(fade_gains, 0)
    for row in range(rows):
        gain = seat.gains[row]
        if gain or seat.wanted_gains[row]:
            seat.gains[row] = approach(gain, seat.wanted_gains[row], _LARGEST_GAIN_STEP)
            gains = ramp_lanes(gain, (seat.gains[row] - gain) / TICK_FRAMES, 0)
            store(mixed.rows, row, load(mixed.rows, row) + gains * sound)


@kernel
def play_section(
    section: Section, parts: Parts, now: int, lanes: LoopLanes, mixed: Mix, rows: int
) -> None:
    """Adds the tick numbered `now` to so many rows of the mix."""
    players, awake = section.players, section.awake
    count, waiting = 0, parts.active & ((1 << section.voices) - 1)
    while waiting:
        part, waiting = trailing_zeros(waiting), waiting & (waiting - 1)
        for number in range(part * section.unison, (part + 1) * section.unison):
            voicing = section.instruments[players[number].seat.instrument].voicing
            if _start_tick(players[number], voicing, parts.each[part], now, lanes.ticks[count]):
                awake[count] = number
                count += 1
    if count == 1:
        run_loop(players[awake[0]].voice.loop, lanes.ticks[0])
    elif count > 1:
        for lane in range(count):
            load_lane(lanes, lane, players[awake[lane]].voice.loop)
        run_loop_lanes(lanes, count, players[0].voice.loop)
        for lane in range(count):
            store_lane(lanes, lane, players[awake[lane]].voice.loop)
    for lane in range(count):
        player = players[awake[lane]]
        radiate_tick(player.voice, player.body, lanes.ticks[lane])
        _mix_in(mixed, rows, player, section.fade_gains)
        section.is_wide |= player.seat.pan != 0
        if player.quiet_ticks > _QUIET_TICKS:
            player.is_awake, player.asleep_since = False, now + 1
            silence(player.voice)
