"""A bank of fixed resonators whose input weights make it any smooth filter.

As the poles never move, weights can be interpolated and changed at will without a click.
Two inputs share the bank, each with a response of its own.
"""

import functools
import math
from typing import Annotated, Any

import numpy as np

from rtrumpet.dsp.curves import ramp_lanes
from rtrumpet.dsp.filter_design import minimum_phase
from rtrumpet.dsp.pitch import mel_spaced_hz
from rtrumpet.native.compiler import Complexes, Floats, Record, Samples, kernel, subroutine
from rtrumpet.native.lane_arrays import load, new_square, row_totals, store
from rtrumpet.native.lanes import LANES

WEIGHTS = 2 * LANES  # for each resonator's real part, then for its imaginary part
_POLE_RANGE_HZ = (130.0, 17_000.0)
_WIDTH_IN_SPACINGS = 1.8
_PHASE_ROUNDS = 6
_CEPSTRUM_SIZE = 2048
# Stored weights are those of a bank at twice the rate. One sample here stands for two of that
# bank's, and is taken midway between them, which is a quarter of a step along the pole.
_INPUT_GAIN, _INPUT_STEPS = 2.0, 0.25


class Resonators(Record):
    # Each of these is laid out as the weights are.
    poles: Annotated[Samples, WEIGHTS]
    input_gains: Annotated[Samples, WEIGHTS]
    states: Annotated[Samples, WEIGHTS]
    # These have been multiplied by the input gains.
    first_weights: Annotated[Samples, WEIGHTS]
    wanted_weights: Annotated[Samples, WEIGHTS]  # The first input's glide to these.
    second_weights: Annotated[Samples, WEIGHTS]
    gliding: Annotated[Samples, LANES]  # the first input, times how far its weights have gone


@functools.cache
def resonances_hz(scale: float) -> tuple[Floats, Floats]:
    """The centres and widths. A `scale` below 1 moves the lowest down by as much."""
    centres_hz = scale * mel_spaced_hz(_POLE_RANGE_HZ[0], _POLE_RANGE_HZ[1] / scale, LANES)
    return centres_hz, _WIDTH_IN_SPACINGS * np.gradient(centres_hz)


@subroutine
def prepare_resonators(
    bank: Resonators, centres_hz: Floats, widths_hz: Floats, rate_hz: float
) -> None:
    for n in range(LANES):
        decay, angle = widths_hz[n] * math.pi / rate_hz, 2 * centres_hz[n] * math.pi / rate_hz
        radius, gain = math.exp(-decay), _INPUT_GAIN * math.exp(-_INPUT_STEPS * decay)
        bank.poles[n], bank.poles[LANES + n] = radius * math.cos(angle), radius * math.sin(angle)
        bank.input_gains[n] = gain * math.cos(_INPUT_STEPS * angle)
        bank.input_gains[LANES + n] = gain * math.sin(_INPUT_STEPS * angle)


def responses(frequencies_hz: Floats, rate_hz: float, scale: float) -> Complexes:
    """What each weight alone does to each frequency; times the weights, it is the filter."""
    delay = np.exp(-2j * np.pi * frequencies_hz / rate_hz)[:, None]
    centres_hz, widths_hz = resonances_hz(scale)
    poles = np.exp((2j * centres_hz - widths_hz) * np.pi / rate_hz)
    gains = _INPUT_GAIN * poles**_INPUT_STEPS
    upper, lower = gains / (1 - poles * delay), gains.conj() / (1 - poles.conj() * delay)
    return np.hstack([(upper + lower) / 2, 1j * (upper - lower) / 2])


def fit_weights(
    frequencies_hz: Floats, gains_db: Floats, importance: Floats, rate_hz: float, scale: float
) -> Floats:
    """Least squares on the relative error, from the minimum phase so that neighbours agree."""
    size = _CEPSTRUM_SIZE << math.ceil(-math.log2(scale))
    even_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    even_phase = minimum_phase(np.interp(even_hz, frequencies_hz, gains_db) * np.log(10) / 20)
    phase = np.interp(frequencies_hz, even_hz, even_phase)

    relative = responses(frequencies_hz, rate_hz, scale)
    relative *= (importance / 10 ** (gains_db / 20))[:, None]
    design = np.vstack([relative.real, relative.imag])
    solver = np.linalg.solve(design.T @ design, design.T)
    for _ in range(_PHASE_ROUNDS):  # only the magnitude matters, so the phase may give way
        weights = solver @ np.concatenate([importance * np.cos(phase), importance * np.sin(phase)])
        phase = np.angle(relative @ weights)
    return np.asarray(weights)


@kernel
def set_weights(bank: Resonators, weights: Samples, real: Any, imaginary: Any) -> None:
    """`weights` is one of the bank's own rows."""
    cosine, sine = load(bank.input_gains, 0), load(bank.input_gains, LANES)
    store(weights, 0, cosine * real - sine * imaginary)
    store(weights, LANES, sine * real + cosine * imaginary)


@kernel
def jump_to_weights(bank: Resonators, weights: Samples) -> None:
    for at in range(0, WEIGHTS, LANES):
        store(bank.first_weights, at, load(weights, at))


@kernel
def resonate(bank: Resonators, first: Samples, second: Samples, share: float) -> Any:
    """One vector, over which the first input's weights go this share of their way."""
    a_real, a_imaginary = load(bank.first_weights, 0), load(bank.first_weights, LANES)
    b_real, b_imaginary = load(bank.second_weights, 0), load(bank.second_weights, LANES)
    # The glide is a third input, as weights that moved in the loop would not fit into registers.
    c_real = load(bank.wanted_weights, 0) - a_real
    c_imaginary = load(bank.wanted_weights, LANES) - a_imaginary
    store(bank.gliding, 0, load(first, 0) * ramp_lanes(0.0, share / LANES, 0))
    cosine, sine = load(bank.poles, 0), load(bank.poles, LANES)
    real, imaginary, reals = load(bank.states, 0), load(bank.states, LANES), new_square()
    for n in range(LANES):
        a, b, c = first[n], second[n], bank.gliding[n]
        real, imaginary = (
            a * a_real + b * b_real + c * c_real - sine * imaginary + cosine * real,
            a * a_imaginary + b * b_imaginary + c * c_imaginary + sine * real + cosine * imaginary,
        )
        store(reals, n, real)
    store(bank.first_weights, 0, a_real + share * c_real)
    store(bank.first_weights, LANES, a_imaginary + share * c_imaginary)
    store(bank.states, 0, real)
    store(bank.states, LANES, imaginary)
    return row_totals(reals)


@kernel
def clear_resonators(bank: Resonators) -> None:
    store(bank.states, 0, 0.0)
    store(bank.states, LANES, 0.0)
