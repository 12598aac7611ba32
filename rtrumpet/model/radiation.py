"""What leaves the bell. It lies outside the loop, so it colours the tone and never detunes it."""

import math
from typing import Annotated

from rtrumpet.dsp.curves import look_up_lanes, mix
from rtrumpet.dsp.filters import OnePole, one_pole_coefficient, smooth
from rtrumpet.dsp.resonators import (
    WEIGHTS,
    Resonators,
    jump_to_weights,
    prepare_resonators,
    resonate,
)
from rtrumpet.model.gesture import TICK_SAMPLES
from rtrumpet.model.loop import Tick
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Record, Samples, kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES

NOTES = 55  # at most; a trumpet has as many from its lowest pedal note to mode 16
EFFORTS = 5
# The resonators would pass the steady flow, so this takes it out ahead of them.
STEADY_FLOW_HZ = 200.0
# A real note has most of its brightness at once, and gains the rest slowly. The preset's bloom is
# the mean of the two delays.
_LAGGING_SHARE = 0.2
_GAIN_LAG_MS = 2.5  # with less, the first pulse of an attack would click


class Voicing(Record):
    """A filter for every semitone of lip frequency and every effort."""

    lowest_lip_octaves: float  # above 1 Hz
    tone: Annotated[Samples, NOTES, EFFORTS, WEIGHTS]
    breath: Annotated[Samples, NOTES, EFFORTS, WEIGHTS]


class Radiation(Record):
    turbulence_pa: Annotated[Samples, TICK_SAMPLES]
    tone_weights: Annotated[Samples, WEIGHTS]
    breath_weights: Annotated[Samples, WEIGHTS]
    resonators: Resonators
    bright_effort: OnePole
    loud_effort: OnePole
    soft_pressure_pa: float
    effort_per_neper: float
    gain_range_nepers: float  # of the filters, which give the range that the pressure does not
    breath_noise: float
    voicing: Voicing


def prepare_radiation(radiation: Radiation, preset: Preset, rate_hz: float) -> None:
    """Apply the preset. The output stays silent until `radiation.voicing` is set."""
    breath = preset.breath
    prepare_resonators(radiation.resonators, rate_hz, preset.timbre.frequency_scale)
    radiation.soft_pressure_pa = breath.soft_pressure_pa
    radiation.effort_per_neper = 1 / math.log(breath.loud_pressure_pa / breath.soft_pressure_pa)
    range_nepers = preset.radiation.dynamic_range_db * math.log(10) / 20
    radiation.gain_range_nepers = range_nepers - 1 / radiation.effort_per_neper
    radiation.breath_noise = preset.radiation.breath_noise
    bloom_ms = preset.radiation.bloom_ms / _LAGGING_SHARE
    for pole, lag_ms in (
        (radiation.bright_effort, bloom_ms),
        (radiation.loud_effort, _GAIN_LAG_MS),
    ):
        cutoff_hz = 1000 / (2 * math.pi * lag_ms)
        pole.coefficient, pole.output = one_pole_coefficient(cutoff_hz, rate_hz / TICK_SAMPLES), 1.0


@kernel
def select_filters(
    radiation: Radiation, lip_octaves: float, pressure_pa: float, is_attack: bool
) -> None:
    """Interpolate the tone and breath filters for this lip frequency and pressure."""
    nepers = math.log(max(pressure_pa / radiation.soft_pressure_pa, 1.0))
    # Counted from 1, so that the smoothers never decay into denormal numbers.
    effort = 1 + min(nepers * radiation.effort_per_neper, 1.0)
    bright = mix(effort, smooth(radiation.bright_effort, effort), _LAGGING_SHARE)
    gain = math.exp((smooth(radiation.loud_effort, effort) - bright) * radiation.gain_range_nepers)
    voicing, tone, breath = radiation.voicing, radiation.tone_weights, radiation.breath_weights
    row, column = 12 * (lip_octaves - voicing.lowest_lip_octaves), (bright - 1) * (EFFORTS - 1)
    look_up_lanes(voicing.tone, row, column, gain, tone)
    look_up_lanes(voicing.breath, row, column, gain, breath)
    if is_attack:  # through a low note's filter, the first pulse of a high one would click
        jump_to_weights(radiation.resonators, tone)


@kernel
def radiate(radiation: Radiation, tick: Tick, sound: Samples) -> None:
    tone, breath = radiation.tone_weights, radiation.breath_weights
    for at in range(0, TICK_SAMPLES, LANES):
        turbulence_pa = load(tick.flow_pa, at) * load(tick.noise, at)
        store(radiation.turbulence_pa, at, radiation.breath_noise * turbulence_pa)
    resonate(radiation.resonators, tick.wave_pa, tone, radiation.turbulence_pa, breath, sound)
