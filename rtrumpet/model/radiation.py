"""What leaves the bell. It lies outside the loop, so it colours the tone and never detunes it."""

import math
from typing import Annotated

from rtrumpet.dsp.curves import look_up_lanes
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

NOTES = 55  # from the lowest pedal note to mode 16
EFFORTS = 5
# The resonators would pass the steady flow, so this takes it out ahead of them.
STEADY_FLOW_HZ = 200.0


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
    effort: OnePole
    soft_pressure_pa: float
    effort_per_neper: float
    breath_noise: float
    voicing: Voicing


def prepare_radiation(radiation: Radiation, preset: Preset, rate_hz: float) -> None:
    """Apply the preset. The output stays silent until `radiation.voicing` is set."""
    breath = preset.breath
    prepare_resonators(radiation.resonators, rate_hz)
    radiation.soft_pressure_pa = breath.soft_pressure_pa
    radiation.effort_per_neper = 1 / math.log(breath.loud_pressure_pa / breath.soft_pressure_pa)
    radiation.breath_noise = preset.radiation.breath_noise
    bloom_hz = 1000 / (2 * math.pi * preset.radiation.bloom_ms)
    radiation.effort.coefficient = one_pole_coefficient(bloom_hz, rate_hz / TICK_SAMPLES)
    radiation.effort.output = 1.0


@kernel
def select_filters(
    radiation: Radiation, lip_octaves: float, pressure_pa: float, is_attack: bool
) -> None:
    """Interpolate the tone and breath filters for this lip frequency and pressure."""
    # Counted from 1, so that the smoother never decays into denormal numbers.
    nepers = math.log(max(pressure_pa / radiation.soft_pressure_pa, 1.0))
    effort = smooth(radiation.effort, 1 + nepers * radiation.effort_per_neper) - 1
    voicing, tone, breath = radiation.voicing, radiation.tone_weights, radiation.breath_weights
    row, column = 12 * (lip_octaves - voicing.lowest_lip_octaves), effort * (EFFORTS - 1)
    look_up_lanes(voicing.tone, row, column, tone)
    look_up_lanes(voicing.breath, row, column, breath)
    if is_attack:  # through a low note's filter, the first pulse of a high one would click
        jump_to_weights(radiation.resonators, tone)


@kernel
def radiate(radiation: Radiation, tick: Tick, sound: Samples) -> None:
    tone, breath = radiation.tone_weights, radiation.breath_weights
    for at in range(0, TICK_SAMPLES, LANES):
        turbulence_pa = load(tick.flow_pa, at) * load(tick.noise, at)
        store(radiation.turbulence_pa, at, radiation.breath_noise * turbulence_pa)
    resonate(radiation.resonators, tick.wave_pa, tone, radiation.turbulence_pa, breath, sound)
