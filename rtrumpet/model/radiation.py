"""What leaves the bell. It lies outside the loop, so it colours the tone and never detunes it."""

import math
from typing import Annotated, Any

import numpy as np

from rtrumpet.dsp.curves import look_up_lanes, mix, scaled_cell
from rtrumpet.dsp.decimator import Decimator, decimate
from rtrumpet.dsp.filter_design import low_pass, with_least_delay
from rtrumpet.dsp.filters import OnePole, pole_coefficient, smooth
from rtrumpet.dsp.resonators import (
    WEIGHTS,
    Resonators,
    prepare_resonators,
    resonate,
    set_weights,
)
from rtrumpet.model.gesture import MODEL_RATE_HZ, TICK_FRAMES
from rtrumpet.model.loop import Tick
from rtrumpet.native.compiler import Floats, Record, Samples, kernel, subroutine
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES, deinterleave
from rtrumpet.parameters.values import Values

NOTES = 55  # at most; a trumpet has as many from its lowest pedal note to mode 16
EFFORTS = 5
# The resonators would pass the steady flow, so this takes it out ahead of them.
STEADY_FLOW_HZ = 200.0
# A real note has most of its brightness at once, and gains the rest slowly. The preset's bloom is
# the mean of the two delays.
_LAGGING_SHARE = 0.2
_GAIN_LAG_MS = 2.5  # with less, the first pulse of an attack would click
_LEVEL_REFERENCE_NOTE = 69
_NEPERS_PER_DB = math.log(10) / 20
# It is flat to 16 kHz, and 70 dB down from 26 kHz.
_LOW_PASS = with_least_delay(low_pass(44, 20_500 / MODEL_RATE_HZ, 7.0)).astype(np.float32)
_NOISE_GAIN = math.sqrt(0.5)  # Every second sample of white noise has twice its power in a hertz.


class Voicing(Record):
    """A filter for every semitone of lip frequency and every effort, each at an RMS level of 1."""

    lowest_note: int
    lowest_lip_octaves: float  # above 1 Hz
    frequency_scale: float  # The instrument's frequencies are this many times a trumpet's.
    centres_hz: Annotated[Floats, LANES]  # These two describe the resonators.
    widths_hz: Annotated[Floats, LANES]
    tone: Annotated[Samples, NOTES, EFFORTS, WEIGHTS]
    breath: Annotated[Samples, NOTES, EFFORTS, WEIGHTS]
    # That of another bell. Players in unison mix it into the first, so that their timbres differ.
    other_tone: Annotated[Samples, NOTES, EFFORTS, WEIGHTS]


class Radiation(Record):
    decimator: Decimator
    wave_pa: Annotated[Samples, TICK_FRAMES]
    turbulence_pa: Annotated[Samples, TICK_FRAMES]
    resonators: Resonators
    bright_effort: OnePole
    loud_effort: OnePole
    soft_pressure_pa: float
    effort_per_neper: float
    gain_range_nepers: float  # of the filters, which give the range that the pressure does not
    breath_noise: float
    other_share: float  # of the voicing's other tone; it is negative to move away from that
    effort_gains: Annotated[Floats, EFFORTS]
    note_gains: Annotated[Floats, NOTES]


@subroutine
def prepare_radiation(
    radiation: Radiation, values: Values, voicing: Voicing, rate_hz: float
) -> None:
    breath = values.breath
    prepare_resonators(radiation.resonators, voicing.centres_hz, voicing.widths_hz, rate_hz)
    radiation.soft_pressure_pa = breath.soft_pressure_pa
    radiation.effort_per_neper = 1 / math.log(breath.loud_pressure_pa / breath.soft_pressure_pa)
    radiation.bright_effort.output = radiation.loud_effort.output = 1.0
    radiation.loud_effort.coefficient = _lag_coefficient(_GAIN_LAG_MS, rate_hz)


@subroutine
def _lag_coefficient(lag_ms: float, rate_hz: float) -> float:
    return pole_coefficient(1000 / (2 * math.pi * lag_ms), rate_hz / TICK_FRAMES)


@subroutine
def adjust_radiation(
    radiation: Radiation, values: Values, voicing: Voicing, rate_hz: float
) -> None:
    settings = values.radiation
    range_nepers = _NEPERS_PER_DB * settings.dynamic_range_db
    radiation.gain_range_nepers = range_nepers - 1 / radiation.effort_per_neper
    radiation.breath_noise = _NOISE_GAIN * settings.breath_noise
    bloom_ms = settings.bloom_ms / _LAGGING_SHARE
    radiation.bright_effort.coefficient = _lag_coefficient(bloom_ms, rate_hz)
    for column in range(EFFORTS):
        radiation.effort_gains[column] = math.exp(range_nepers * (column / (EFFORTS - 1) - 1))
    semitone_gain = math.exp(_NEPERS_PER_DB * settings.rise_db_per_octave / 12)
    gain = math.exp(_NEPERS_PER_DB * settings.loud_level_db)
    gain *= semitone_gain ** float(voicing.lowest_note - _LEVEL_REFERENCE_NOTE)
    for row in range(NOTES):
        radiation.note_gains[row], gain = gain, gain * semitone_gain


@kernel
def _weights(table: Samples, rows: Any, columns: Any) -> tuple[Any, Any]:
    return look_up_lanes(table, rows, columns, 0), look_up_lanes(table, rows, columns, LANES)


@kernel
def select_filters(
    radiation: Radiation, voicing: Voicing, lip_octaves: float, pressure_pa: float, ticks: int
) -> None:
    """Interpolate the tone and breath filters that are wanted after so many ticks."""
    nepers = math.log(max(pressure_pa / radiation.soft_pressure_pa, 1.0))
    # Counted from 1, so that the smoothers never decay into denormal numbers.
    effort = 1 + min(nepers * radiation.effort_per_neper, 1.0)
    for _ in range(ticks):
        smooth(radiation.bright_effort, effort)
        smooth(radiation.loud_effort, effort)
    bright = mix(effort, radiation.bright_effort.output, _LAGGING_SHARE)
    gain = math.exp((radiation.loud_effort.output - bright) * radiation.gain_range_nepers)
    rows = scaled_cell(12 * (lip_octaves - voicing.lowest_lip_octaves), radiation.note_gains, gain)
    columns = scaled_cell((bright - 1) * (EFFORTS - 1), radiation.effort_gains, 1.0)
    bank, (real, imaginary) = radiation.resonators, _weights(voicing.tone, rows, columns)
    if radiation.other_share:
        other_real, other_imaginary = _weights(voicing.other_tone, rows, columns)
        real = mix(real, other_real, radiation.other_share)
        imaginary = mix(imaginary, other_imaginary, radiation.other_share)
    set_weights(bank, bank.wanted_weights, real, imaginary)
    set_weights(bank, bank.second_weights, *_weights(voicing.breath, rows, columns))


@kernel
def radiate(radiation: Radiation, tick: Tick, air_pa: float, share: float) -> Any:
    """`air_pa` is a steady flow beside that of the buzz. Only its turbulence is heard.

    The tone's filter goes this share of its way to the one that is wanted.
    """
    wave_pa, turbulence_pa = radiation.wave_pa, radiation.turbulence_pa
    store(wave_pa, 0, decimate(radiation.decimator, tick.wave_pa, _LOW_PASS))
    flow_pa = deinterleave(load(tick.flow_pa, 0), load(tick.flow_pa, LANES))[0]
    noise = deinterleave(load(tick.noise, 0), load(tick.noise, LANES))[0]
    store(turbulence_pa, 0, radiation.breath_noise * (flow_pa + air_pa) * noise)
    return resonate(radiation.resonators, wave_pa, turbulence_pa, share)
