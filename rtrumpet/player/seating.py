"""What sets one player of a section apart: pan, tuning, timing and timbre."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtrumpet.dsp.curves import approach
from rtrumpet.dsp.noise import Noise, seed, white_noise
from rtrumpet.model.gesture import TICK_S
from rtrumpet.model.preset import Preset, SectionPlayer
from rtrumpet.model.radiation import Voicing
from rtrumpet.native.compiler import Floats, Record, kernel
from rtrumpet.tuning.calibration import Calibration, calibrate
from rtrumpet.tuning.voicing import voicing_for

_BELL_RATIO = 1.3  # between the preset's and that of the darkest player at the widest spread
_VIBRATO_SPREAD = 0.1  # of its rate
_CHAIR_PAN = 0.15  # to either side of a listed player's place, for those who double the part
_SEED_STRIDE, _SEEDS = 7919, 1_000_001
_LAG_STEP = 0.25  # in a tick; a player's time slows or hurries, and never jumps
_EARLIEST_SHARE = 0.15  # of the longest lag


class Seat(Record):
    part: int
    detuning: float  # of lips and tube together
    gain: float
    angle: float  # from -pi / 4 on the left to pi / 4 on the right
    pan: float  # of its MIDI channel, which moves it from there
    mid_gain: float
    side_gain: float
    lag_ticks: float
    wanted_lag_ticks: float
    longest_lag_ticks: float
    noise: Noise


class PlayerVariation(NamedTuple):
    preset: Preset
    darkness: float  # how far toward the second voicing, or away from it


def voicings_for(preset: Preset) -> tuple[Calibration, Voicing, Voicing]:
    """The calibration and two voicings, which are slow to compute.

    Players in unison mix the second voicing into the first, so that their timbres differ.
    """
    own = voicing_for(preset, calibration := calibrate(preset))
    if preset.section.players_on_a_note == 1:
        return calibration, own, own
    size = preset.radiation.bell_size
    other = size * _BELL_RATIO if size <= 1 else size / _BELL_RATIO
    preset = replace(preset, radiation=replace(preset.radiation, bell_size=other))
    return calibration, own, voicing_for(preset, calibration)


def _spread_offsets(count: int, shuffle_seed: int) -> Floats:
    """Even steps from -1 to 1. The leader gets the one nearest to 0, and the rest are shuffled."""
    steps = np.linspace(-1, 1, count) if count > 1 else np.zeros(1)
    steps = steps[np.argsort(abs(steps).round(9), kind="stable")]
    return np.append(steps[0], np.random.default_rng(shuffle_seed).permutation(steps[1:]))


def place_seat(seat: Seat, pan: float) -> None:
    """At a constant power."""
    angle = min(max(seat.angle + pan * math.pi / 4, -math.pi / 4), math.pi / 4)
    seat.pan, seat.mid_gain, seat.side_gain = (
        pan,
        seat.gain * math.cos(angle),
        seat.gain * math.sin(angle),
    )


pan_seat = kernel(place_seat)


def prepare_seat(seat: Seat, player: SectionPlayer, number: int) -> PlayerVariation:
    """Set one player's pan, detuning and lag.

    Players count from 0, part by part, and the first of each part leads it.
    """
    preset, gain = player.instrument, 10 ** (player.level_db / 20)
    section, unison = preset.section, preset.section.players_on_a_note
    count, (seat.part, chair) = section.voices * unison, divmod(number, unison)
    if count == 1:
        seat.detuning, seat.gain, seat.mid_gain = 1.0, gain, gain
        return PlayerVariation(preset, 0.0)
    tuning, darkness, vibrato = (
        _spread_offsets(unison, shuffle_seed)[chair] for shuffle_seed in range(3)
    )
    seat.detuning = 2 ** (section.tuning_spread_cents * tuning / 1200)
    if section.players:
        pan = min(max(player.pan + _CHAIR_PAN * _spread_offsets(unison, 3)[chair], -1), 1)
    else:  # parts stand side by side within each chair, so that every note has the whole width
        pan = _spread_offsets(unison, 3)[chair] * section.voices * (unison - 1)
        pan += _spread_offsets(section.voices, 4)[seat.part] * (section.voices - 1)
        pan /= count - 1
    seat.angle, seat.gain = section.width * pan * math.pi / 4, gain / math.sqrt(count)
    place_seat(seat, 0.0)
    seat.longest_lag_ticks = section.timing_spread_ms / 1000 / TICK_S * (chair > 0)
    seat.lag_ticks = seat.wanted_lag_ticks = seat.longest_lag_ticks * chair / unison

    own_seed = (preset.player.seed + number * _SEED_STRIDE) % _SEEDS
    vibrato_hz = min(max(preset.player.vibrato_hz * (1 + _VIBRATO_SPREAD * vibrato), 0.5), 12)
    seed(seat.noise, own_seed, stream=2)
    settings = replace(preset.player, seed=own_seed, vibrato_hz=float(vibrato_hz))
    return PlayerVariation(replace(preset, player=settings), section.timbre_spread * darkness)


@kernel
def lag_ticks(seat: Seat, is_new_note: bool) -> int:
    """How late the player is on this tick. Each new note draws the lag for the next."""
    if is_new_note:
        share = _EARLIEST_SHARE + (1 - _EARLIEST_SHARE) * abs(white_noise(seat.noise))
        seat.wanted_lag_ticks = share * seat.longest_lag_ticks
    seat.lag_ticks = approach(seat.lag_ticks, seat.wanted_lag_ticks, _LAG_STEP)
    return int(seat.lag_ticks)
