"""The lips: a mass on a spring that the breath pushes open (D'haes 2004, Algorithm 1)."""

import math

from rtrumpet.dsp.compiler import Record, kernel
from rtrumpet.model.preset import LipSettings

FLOW_CONSTANT = 5e4  # C: the tube's impedance times the lips' width times sqrt(2 / air density)
MASS_REFERENCE_HZ = 300.0


class Lips(Record):
    opening_m: float
    previous_opening_m: float
    # The recursion's coefficients, which follow the gesture.
    open_feedback: float
    closed_feedback: float
    decay: float
    metres_per_pa: float
    radians_per_sample: float
    # The preset.
    sample_s: float
    mass_kg_m2: float
    mass_exponent: float
    tongue_strength: float


def prepare_lips(lips: Lips, settings: LipSettings, rate_hz: float) -> None:
    lips.sample_s = 1 / rate_hz
    lips.mass_kg_m2 = settings.mass_kg_m2
    lips.mass_exponent = settings.mass_exponent
    lips.tongue_strength = settings.tongue_strength


@kernel
def set_embouchure(lips: Lips, frequency_hz: float, damping: float) -> None:
    angle = 2 * math.pi * frequency_hz * lips.sample_s
    pole_radius = math.exp(-damping * angle)  # P_D
    cosine = math.cos(angle)
    lips.radians_per_sample = angle
    lips.open_feedback = 2 * pole_radius * cosine
    # Lips that touch are four times as stiff, which doubles their frequency.
    lips.closed_feedback = 2 * pole_radius * (2 * cosine * cosine - 1)
    lips.decay = pole_radius * pole_radius
    # Less of the lip moves in high notes. With one mass for all, they would not speak.
    mass = lips.mass_kg_m2 * (MASS_REFERENCE_HZ / frequency_hz) ** lips.mass_exponent
    lips.metres_per_pa = lips.sample_s * lips.sample_s / mass


@kernel
def strike(lips: Lips, mouth_pressure_pa: float) -> None:
    """The tongue lets go: the lips start at a speed in proportion to the breath behind it."""
    static_opening_m = mouth_pressure_pa * lips.metres_per_pa / lips.radians_per_sample**2
    stride_m = lips.tongue_strength * static_opening_m * lips.radians_per_sample
    lips.previous_opening_m = lips.opening_m - stride_m


@kernel
def gap_m(lips: Lips) -> float:
    """The opening that air can pass, averaged over one sample.

    It equals max(opening, 0) except in the sample of a collision, whose corner would alias.
    """
    half_stride_m = 0.5 * abs(lips.opening_m - lips.previous_opening_m)
    if abs(lips.opening_m) >= half_stride_m:
        return max(lips.opening_m, 0.0)
    return (lips.opening_m + half_stride_m) ** 2 / (4 * half_stride_m)


@kernel
def flow_pa(gap_m: float, drive_pa: float) -> float:
    """Bernoulli flow times the tube's impedance (eq. 3.25), for a drive of P_M - 2 p_in."""
    if gap_m == 0:
        return 0.0
    width = FLOW_CONSTANT * gap_m
    magnitude = 0.5 * width * (math.sqrt(width * width + 4 * abs(drive_pa)) - width)
    return math.copysign(magnitude, drive_pa)


@kernel
def move(lips: Lips, pressure_drop_pa: float) -> None:
    """One sample of the mass and spring (eq. 3.32)."""
    feedback = lips.open_feedback if lips.opening_m > 0 else lips.closed_feedback
    free_m = feedback * lips.opening_m - lips.decay * lips.previous_opening_m
    lips.previous_opening_m = lips.opening_m
    lips.opening_m = free_m + lips.metres_per_pa * pressure_drop_pa
