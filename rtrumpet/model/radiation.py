"""What leaves the bell. It lies outside the loop, so it colours the tone and never detunes it."""

import math
from typing import Annotated

from rtrumpet.dsp.compiler import Floats, Record, Samples, kernel
from rtrumpet.dsp.curves import look_up_lanes
from rtrumpet.dsp.filters import OnePole, one_pole_coefficient, smooth
from rtrumpet.dsp.resonators import WEIGHTS, Resonators, prepare_resonators, resonate, skip_glide
from rtrumpet.model.gesture import TICK_SAMPLES
from rtrumpet.model.preset import Preset

NOTES = 55  # from the lowest pedal note to mode 16
EFFORTS = 5
# The resonators would pass the steady flow, so this takes it out ahead of them.
STEADY_FLOW_HZ = 200.0


class Voicing(Record):
    """A filter for every semitone of lip frequency and every effort."""

    lowest_lip_hz: float
    tone: Annotated[Samples, NOTES, EFFORTS, WEIGHTS]
    breath: Annotated[Samples, NOTES, EFFORTS, WEIGHTS]


class Radiation(Record):
    # The latest tick's input.
    wave_pa: Annotated[Floats, TICK_SAMPLES]
    turbulence_pa: Annotated[Floats, TICK_SAMPLES]

    tone_weights: Annotated[Samples, WEIGHTS]
    breath_weights: Annotated[Samples, WEIGHTS]
    resonators: Resonators
    steady_flow: OnePole
    effort: OnePole
    soft_pressure_pa: float
    effort_per_neper: float
    breath_noise: float
    voicing: Voicing


def prepare_radiation(radiation: Radiation, preset: Preset, rate_hz: float) -> None:
    """It stays silent until it is given a voicing."""
    breath = preset.breath
    prepare_resonators(radiation.resonators, rate_hz)
    radiation.steady_flow.coefficient = one_pole_coefficient(STEADY_FLOW_HZ, rate_hz)
    radiation.soft_pressure_pa = breath.soft_pressure_pa
    radiation.effort_per_neper = 1 / math.log(breath.loud_pressure_pa / breath.soft_pressure_pa)
    radiation.breath_noise = preset.radiation.breath_noise
    bloom_hz = 1000 / (2 * math.pi * preset.radiation.bloom_ms)
    radiation.effort.coefficient = one_pole_coefficient(bloom_hz, rate_hz / TICK_SAMPLES)
    radiation.effort.output = radiation.voicing.lowest_lip_hz = 1.0


@kernel
def set_colour(
    radiation: Radiation, lip_frequency_hz: float, pressure_pa: float, is_attack: bool
) -> None:
    # Counted from 1, so that the smoother never decays into denormal numbers.
    nepers = math.log(max(pressure_pa / radiation.soft_pressure_pa, 1.0))
    effort = smooth(radiation.effort, 1 + nepers * radiation.effort_per_neper) - 1
    voicing = radiation.voicing
    row = 12 * math.log2(lip_frequency_hz / voicing.lowest_lip_hz)
    look_up_lanes(voicing.tone, row, effort * (EFFORTS - 1), radiation.tone_weights)
    look_up_lanes(voicing.breath, row, effort * (EFFORTS - 1), radiation.breath_weights)
    if is_attack:  # through a low note's filter, the first pulse of a high one would click
        skip_glide(radiation.resonators, radiation.tone_weights)


@kernel
def collect(radiation: Radiation, n: int, outgoing_pa: float, turbulence_pa: float) -> None:
    radiation.wave_pa[n] = outgoing_pa - smooth(radiation.steady_flow, outgoing_pa)
    radiation.turbulence_pa[n] = radiation.breath_noise * turbulence_pa


@kernel
def radiate(radiation: Radiation, sound: Floats) -> None:
    resonate(
        radiation.resonators,
        radiation.wave_pa,
        radiation.tone_weights,
        radiation.turbulence_pa,
        radiation.breath_weights,
        sound,
    )
