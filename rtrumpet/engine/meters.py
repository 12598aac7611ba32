"""The one record through which others look into the core, and the measurements that fill it."""

import math
from typing import Annotated

from rtrumpet.dsp.curves import clamp
from rtrumpet.engine.player import Player
from rtrumpet.midi.map_table import NONE
from rtrumpet.model.gesture import MODEL_RATE_HZ
from rtrumpet.model.probe import REGULAR_SHARE
from rtrumpet.native.compiler import Floats, Integers, Record, Samples, subroutine
from rtrumpet.native.lane_arrays import load
from rtrumpet.native.lanes import LANES, anywhere, choose, shift_in
from rtrumpet.parameters.values import Values
from rtrumpet.tuning.fingering import LIPPED_SEMITONES
from rtrumpet.tuning.instrument import VALVE_SETS, Instrument

LIP_POINTS = 32
OPENINGS = 16_384  # four periods of a tuba's lowest note
_USUAL_OPENINGS, _LIP_PERIODS = 3584, 3
_LEAST_PRESSURE_PA = 50


class Hearing(Record):
    """What the follower hears. Its own thread writes this."""

    level_db: float
    heard_pitch: float  # The MIDI note at the input, or NaN in a rest.
    pitch: float  # The MIDI note that it plays, or NaN in a rest.
    octaves: int  # It moves the melody by this many.


class Meters(Record):
    """Any thread may read these. Each number is whole, but two may be from different moments."""

    # These are always up to date.
    rate_hz: int
    frame: int  # The next to be played.
    latency_frames: int
    parts: int
    presets_settled: Annotated[Integers, 1]  # So many have taken over and ended their cross-fade.
    values: Values  # They are as the preset and the events have set them.
    revision: Annotated[Integers, 1]  # It rises after each change of the values.
    hearing: Hearing
    # The rest is written every 21 ms.
    is_faded: bool
    peaks: Annotated[Floats, 2]  # Left and right, as shares of full scale.
    played_keys: Annotated[Integers, 2, 128]  # Counts of each: as written, and moved by octaves.
    silent_switches: int  # So many keys were taken for key switches.
    raw_breath: float  # The latest, from 0 to 1, as the controller sent it.
    breath_sender: int  # The number of its sender, or NONE before any.
    # These are of the first player who sounds, or who last did.
    note: int  # It is the one that sounds after transposing and folding, or NONE in a rest.
    effort: float  # What the player is asked for, from 0 to 1.
    breath: float  # The mouth pressure on the same scale.
    pressure_pa: float
    lip_frequency_hz: float
    tube_shape: int
    valves: int  # A bit for each of VALVE_NAMES.
    slide_position: float
    hand: float
    # These two need a search, so they are measured only while a reader asks for them.
    has_tuner: bool
    pitch_hz: float  # It is NaN unless the lips buzz regularly.
    lip_opening: Annotated[Floats, LIP_POINTS]  # One period, from 0 to 1.


class LipHistory(Record):
    written: int
    openings_m: Annotated[Samples, OPENINGS]


@subroutine
def _opening_m(lips: LipHistory, sample: int) -> float:
    return float(lips.openings_m[sample & (OPENINGS - 1)])


@subroutine
def _keep_period(meters: Meters, lips: LipHistory, start: float, period: float) -> None:
    widest_m = 1e-12
    for point in range(LIP_POINTS):
        opening_m = max(_opening_m(lips, int(start + point * period / LIP_POINTS)), 0.0)
        meters.lip_opening[point], widest_m = opening_m, max(widest_m, opening_m)
    for point in range(LIP_POINTS):
        meters.lip_opening[point] /= widest_m


@subroutine
def _next_parting(lips: LipHistory, sample: int) -> int:
    """The first sample from this one on that is open after a shut one, or else `lips.written`."""
    while sample < lips.written:
        if sample % LANES == 0:
            openings_m = load(lips.openings_m, sample & (OPENINGS - 1))
            were_open = shift_in(openings_m, _opening_m(lips, sample - 1)) > 0
            if not anywhere(choose(were_open, 0.0, openings_m) > 0):
                sample += LANES
                continue
        if _opening_m(lips, sample - 1) <= 0 < _opening_m(lips, sample):
            break
        sample += 1
    return sample


@subroutine
def _measure_buzz(meters: Meters, lips: LipHistory) -> None:
    """The pitch is the mean rate at which the lips have parted lately."""
    wanted = _LIP_PERIODS * MODEL_RATE_HZ / meters.lip_frequency_hz
    samples, periods = int(clamp(wanted, _USUAL_OPENINGS, OPENINGS - 1)), -1
    first, last, period, shortest, longest = 0.0, 0.0, 0.0, math.inf, 0.0
    sample = _next_parting(lips, lips.written - samples + 1)
    while sample < lips.written:
        before_m, after_m = _opening_m(lips, sample - 1), _opening_m(lips, sample)
        parting, periods = sample - after_m / (after_m - before_m), periods + 1
        if periods:
            period = parting - last
            shortest, longest = min(shortest, period), max(longest, period)
        first, last = first if periods else parting, parting
        sample = _next_parting(lips, sample + 1)
    if periods >= 2 and longest - shortest <= REGULAR_SHARE * (last - first) / periods:
        meters.pitch_hz = MODEL_RATE_HZ * periods / (last - first)
        _keep_period(meters, lips, last - period, period)
    else:
        meters.pitch_hz = math.nan


@subroutine
def _valves_for_length(instrument: Instrument, stretch: float) -> int:
    """The valves that come nearest to making the open tube so many times as long."""
    slide = 2 ** ((instrument.values.tube.slide_positions - 1) / 12) - 1
    semitones, best, least = 12 * math.log2(stretch), 0, math.inf
    for place in range(VALVE_SETS):
        valves = instrument.listed_valves[place]
        lowered = instrument.valve_semitones[valves]
        end = 12 * math.log2(2 ** (lowered / 12) + slide) + LIPPED_SEMITONES * (slide > 0)
        miss = max(max(lowered - semitones, semitones - end), 0.0)
        if miss < least:
            best, least = valves, miss
    return best


@subroutine
def measure_player(
    meters: Meters, lips: LipHistory, player: Player, instrument: Instrument, is_fingered: bool
) -> None:
    """Unless the note `is_fingered` by the automatic player, its length gives the valves."""
    body, performer, table = player.body, player.performer, instrument.calibration
    is_sounding, embouchure = body.tongue < 1, performer.embouchure
    meters.note = embouchure.note + table.lowest_note if is_sounding else NONE
    meters.effort = max(performer.effort, 0.0) if is_sounding else 0.0
    meters.pressure_pa = pressure_pa = body.mouth_pressure_pa * (1 - body.tongue)
    nepers = math.log(max(pressure_pa / performer.soft_pressure_pa, 1.0))
    meters.breath = min(nepers / performer.pressure_range_nepers, 1.0)
    meters.lip_frequency_hz, meters.hand = body.lip_frequency_hz, body.hand
    is_blown, meters.tube_shape = pressure_pa > _LEAST_PRESSURE_PA, player.seat.shape
    stretch = max(body.tube_length_m / table.open_tube_m, 0.5) if is_blown else 1.0
    if is_blown and is_fingered:
        meters.valves = table.valves[embouchure.fingered]
    else:
        meters.valves = _valves_for_length(instrument, stretch)
    slide = max(1 + stretch - 2 ** (instrument.valve_semitones[meters.valves] / 12), 1.0)
    meters.slide_position = min(1 + 12 * math.log2(slide), instrument.values.tube.slide_positions)
    if is_blown and meters.has_tuner:
        _measure_buzz(meters, lips)
    else:
        meters.pitch_hz = math.nan
