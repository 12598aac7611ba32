"""Small recursive filters."""

import numpy as np

from rtrumpet.dsp.compiler import Floats, Record, kernel


class OnePole(Record):
    """A low-pass of 6 dB an octave, with unit gain at 0 Hz."""

    coefficient: float
    output: float


def one_pole_coefficient(cutoff_hz: float, rate_hz: float) -> float:
    return float(-np.expm1(-2 * np.pi * cutoff_hz / rate_hz))


def one_pole_delay_samples(coefficient: float) -> float:
    """Group delay well below the cutoff."""
    return (1 - coefficient) / coefficient


@kernel
def smooth(pole: OnePole, sample: float) -> float:
    pole.output += pole.coefficient * (sample - pole.output)
    return pole.output


class TwoPole(Record):
    """A trapezoidal state-variable filter, which stays quiet while its cutoff moves."""

    slope: float  # tan(pi cutoff / rate)
    damping: float  # 1 / Q
    scale: float
    band_state: float
    low_state: float


def two_pole_slope(cutoff_hz: Floats | float, rate_hz: float) -> Floats:
    return np.asarray(np.tan(np.pi * np.minimum(cutoff_hz / rate_hz, 0.45)))


def two_pole_low_pass_gain(frequency_ratio: Floats, damping: float) -> Floats:
    """Magnitude at `frequency / cutoff`. The inverse ratio gives the high-pass."""
    return np.asarray(1 / np.hypot(1 - frequency_ratio**2, damping * frequency_ratio))


@kernel
def tune(poles: TwoPole, slope: float) -> None:
    poles.slope = slope
    poles.scale = 1 / (1 + slope * (slope + poles.damping))


@kernel
def split(poles: TwoPole, sample: float) -> tuple[float, float]:
    """The low-pass and the high-pass output."""
    feedback = (poles.slope + poles.damping) * poles.band_state + poles.low_state
    high = (sample - feedback) * poles.scale
    band = poles.slope * high + poles.band_state
    low = poles.slope * band + poles.low_state
    poles.band_state = band + poles.slope * high
    poles.low_state = low + poles.slope * band
    return low, high


@kernel
def clear_poles(poles: TwoPole) -> None:
    poles.band_state = poles.low_state = 0.0
