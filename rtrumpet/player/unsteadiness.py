"""Humanising: a slow wander of lips and breath, and variety in attacks. The seed repeats it."""

import math

from rtrumpet.dsp.curves import small_exp
from rtrumpet.dsp.filters import TwoPole, filter_two_pole, set_cutoff
from rtrumpet.dsp.noise import Noise, seed, white_noise
from rtrumpet.model.gesture import TICK_S, Body
from rtrumpet.model.preset import PlayerSettings
from rtrumpet.native.compiler import Record, kernel
from rtrumpet.tuning.calibration import USUAL_LIP_SENSITIVITY

_LIP_TREMOR_HZ, _BREATH_TREMOR_HZ = 5.0, 2.5
_TREMOR_DAMPING = 1.0
DRAWS_PER_TICK = 4
_PRESSURE_PER_CENT = 0.012  # the breath wavers along with the pitch
_NEPERS_PER_CENT = math.log(2) / 1200
_SETTLING_S = 0.075
# At the attack, with a variety of 1: the usual miss, and how far one attack strays from it.
_SCOOP_CENTS = (-6.0, 14.0)
_ACCENT = (0.05, 0.25)


class Unsteadiness(Record):
    noise: Noise
    lip_tremor: TwoPole
    breath_tremor: TwoPole
    scoop_cents: float
    accent: float
    attack_age_s: float
    wander_cents: float
    attack_variety: float


def prepare_unsteadiness(unsteadiness: Unsteadiness, settings: PlayerSettings) -> None:
    seed(unsteadiness.noise, settings.seed, stream=1)
    unsteadiness.wander_cents = settings.wander_cents
    unsteadiness.attack_variety = settings.attack_variety


@kernel
def _tremor(poles: TwoPole, noise: Noise, frequency_hz: float) -> float:
    """Noise around one frequency, with a standard deviation of 1. It has no drift to mistune."""
    slope = math.pi * frequency_hz * TICK_S
    poles.damping = _TREMOR_DAMPING
    set_cutoff(poles, slope)
    _, band, _ = filter_two_pole(poles, white_noise(noise))
    return band * math.sqrt(3 / (slope * _TREMOR_DAMPING))


@kernel
def add_unsteadiness(unsteadiness: Unsteadiness, body: Body, is_attack: bool) -> None:
    noise, variety = unsteadiness.noise, unsteadiness.attack_variety
    # Drawn on every tick, so that one more attack leaves the rest of a performance as it was.
    scoop, accent = white_noise(noise), white_noise(noise)
    if is_attack:
        unsteadiness.scoop_cents = variety * (_SCOOP_CENTS[0] + _SCOOP_CENTS[1] * scoop)
        unsteadiness.accent = variety * (_ACCENT[0] + _ACCENT[1] * accent)
        unsteadiness.attack_age_s = 0.0
    unsteadiness.attack_age_s += TICK_S
    unsettled = max(1 - unsteadiness.attack_age_s / _SETTLING_S, 0.0) ** 2

    wander = unsteadiness.wander_cents
    cents = wander * _tremor(unsteadiness.lip_tremor, noise, _LIP_TREMOR_HZ) / USUAL_LIP_SENSITIVITY
    swell = wander * _tremor(unsteadiness.breath_tremor, noise, _BREATH_TREMOR_HZ)
    body.lip_frequency_hz *= small_exp(
        (cents + unsettled * unsteadiness.scoop_cents) * _NEPERS_PER_CENT
    )
    body.mouth_pressure_pa *= 1 + _PRESSURE_PER_CENT * swell + unsettled * unsteadiness.accent
