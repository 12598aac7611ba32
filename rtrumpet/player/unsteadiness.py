"""Humanising: the tremor of lips and breath that every held note has. The seed repeats it."""

import math

from rtrumpet.dsp.filters import TwoPole, filter_two_pole, set_cutoff
from rtrumpet.dsp.noise import Noise, white_noise
from rtrumpet.model.gesture import TICK_S
from rtrumpet.native.compiler import Record, kernel

_LIP_TREMOR_HZ, _BREATH_TREMOR_HZ = 5.0, 2.5
_TREMOR_DAMPING = 1.0
DRAWS_PER_TICK = 2
_PRESSURE_PER_CENT = 0.012  # the breath wavers along with the pitch


class Unsteadiness(Record):
    noise: Noise
    lip_tremor: TwoPole
    breath_tremor: TwoPole


@kernel
def _tremor(poles: TwoPole, noise: Noise, frequency_hz: float) -> float:
    """Noise around one frequency, with a standard deviation of 1. It has no drift to mistune."""
    slope = math.pi * frequency_hz * TICK_S
    poles.damping = _TREMOR_DAMPING
    set_cutoff(poles, slope)
    _, band, _ = filter_two_pole(poles, white_noise(noise))
    return band * math.sqrt(3 / (slope * _TREMOR_DAMPING))


@kernel
def waver(unsteadiness: Unsteadiness, wander_cents: float, ticks: int) -> tuple[float, float]:
    """How far the pitch is off so many ticks later in cents, and the pressure as a share."""
    lips = breath = 0.0
    for _ in range(ticks):
        lips = _tremor(unsteadiness.lip_tremor, unsteadiness.noise, _LIP_TREMOR_HZ)
        breath = _tremor(unsteadiness.breath_tremor, unsteadiness.noise, _BREATH_TREMOR_HZ)
    return wander_cents * lips, wander_cents * _PRESSURE_PER_CENT * breath
