"""What leaves the bell. It lies outside the loop, so it colours the tone and never detunes it."""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.compiler import Floats, Record, kernel
from rtrumpet.dsp.curves import Ramp, advance, aim, look_up
from rtrumpet.dsp.filters import (
    OnePole,
    TwoPole,
    clear_poles,
    one_pole_coefficient,
    smooth,
    split,
    tune,
    two_pole_low_pass_gain,
    two_pole_slope,
)
from rtrumpet.model.gesture import TICK_SAMPLES
from rtrumpet.model.preset import Preset

# The tables have a row for every third of an octave of lip frequency, and a column by effort.
_LOWEST_LIP_HZ = 50.0
_ROWS_PER_OCTAVE = 3
_ROWS = 17
_COLUMNS = 17
_LOW_PASS_DAMPING = 1.6
_LEVEL_REFERENCE_HZ = 440.0
# The wave in the tube, roughly: the RMS of harmonic k is this share of the mouth pressure, over
# k to this power. It only serves to predict what the filters will take away.
_FUNDAMENTAL_SHARE = 0.4
_HARMONIC_FALL = 1.1


class Radiation(Record):
    high_pass: TwoPole
    low_pass: TwoPole
    gain: Ramp
    effort: OnePole
    high_pass_slope: float
    soft_pressure_pa: float
    effort_per_neper: float
    low_pass_slopes: Annotated[Floats, _ROWS, _COLUMNS]
    gains: Annotated[Floats, _ROWS, _COLUMNS]


def prepare_radiation(radiation: Radiation, preset: Preset, rate_hz: float) -> None:
    """Tabulate a colour for each effort, and the gain that gives it its level at each pitch."""
    settings, breath = preset.radiation, preset.breath
    lip_hz = _LOWEST_LIP_HZ * 2 ** (np.arange(_ROWS)[:, None] / _ROWS_PER_OCTAVE)
    pitch_hz = lip_hz / preset.lips.frequency_ratio
    effort = np.linspace(0, 1, _COLUMNS)
    pressure_pa = np.geomspace(breath.soft_pressure_pa, breath.loud_pressure_pa, _COLUMNS)
    cutoff_hz = np.geomspace(settings.soft_cutoff_hz, settings.loud_cutoff_hz, _COLUMNS)

    number = np.arange(1.0, 81)[:, None, None]
    harmonics_pa = _FUNDAMENTAL_SHARE * pressure_pa / number**_HARMONIC_FALL
    high_pass_damping = 1 / settings.high_pass_q
    radiated_pa = (
        harmonics_pa
        * two_pole_low_pass_gain(settings.high_pass_hz / (number * pitch_hz), high_pass_damping)
        * two_pole_low_pass_gain(number * pitch_hz / cutoff_hz, _LOW_PASS_DAMPING)
    )
    level_db = (
        settings.loud_level_db
        - settings.dynamic_range_db * (1 - effort)
        + settings.rise_db_per_octave * np.log2(pitch_hz / _LEVEL_REFERENCE_HZ)
    )
    radiation.gains[:] = 10 ** (level_db / 20) / np.linalg.norm(radiated_pa, axis=0)
    radiation.low_pass_slopes[:] = two_pole_slope(cutoff_hz, rate_hz)
    radiation.low_pass.damping = _LOW_PASS_DAMPING
    radiation.high_pass.damping = high_pass_damping
    radiation.high_pass_slope = float(two_pole_slope(settings.high_pass_hz, rate_hz))
    radiation.soft_pressure_pa = breath.soft_pressure_pa
    radiation.effort_per_neper = 1 / math.log(breath.loud_pressure_pa / breath.soft_pressure_pa)
    bloom_hz = 1000 / (2 * math.pi * settings.bloom_ms)
    radiation.effort.coefficient = one_pole_coefficient(bloom_hz, rate_hz / TICK_SAMPLES)


@kernel
def set_colour(radiation: Radiation, lip_frequency_hz: float, pressure_pa: float) -> None:
    # Counted from 1, so that the smoother never decays into denormal numbers.
    nepers = math.log(max(pressure_pa / radiation.soft_pressure_pa, 1.0))
    effort = smooth(radiation.effort, 1 + nepers * radiation.effort_per_neper) - 1
    row = _ROWS_PER_OCTAVE * math.log2(lip_frequency_hz / _LOWEST_LIP_HZ)
    column = effort * (_COLUMNS - 1)
    tune(radiation.high_pass, radiation.high_pass_slope)
    tune(radiation.low_pass, look_up(radiation.low_pass_slopes, row, column))
    aim(radiation.gain, look_up(radiation.gains, row, column), TICK_SAMPLES)


@kernel
def radiate(radiation: Radiation, outgoing_pa: float) -> float:
    _, escaped_pa = split(radiation.high_pass, outgoing_pa)
    heard_pa, _ = split(radiation.low_pass, escaped_pa)
    return advance(radiation.gain) * heard_pa


@kernel
def clear_radiation(radiation: Radiation) -> None:
    clear_poles(radiation.high_pass)
    clear_poles(radiation.low_pass)
