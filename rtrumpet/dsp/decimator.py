"""Halves a sample rate: two vectors go in, and one comes out."""

from typing import Annotated, Any

import numpy as np

from rtrumpet.native.compiler import Floats, Record, Samples, kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES, deinterleave, spread

_NEWEST = 2 * LANES  # Twice as many taps fit.
_EVEN, _ODD = range(2)
_CEPSTRUM_SIZE, _FLOOR = 1 << 14, 1e-7


class Decimator(Record):
    history: Annotated[Samples, 2, _NEWEST + LANES]  # the even samples and the odd ones


def low_pass(taps: int, cutoff_cycles: float, kaiser_beta: float) -> Floats:
    """A windowed sinc. A decimator needs a multiple of four taps."""
    weights = np.sinc(2 * cutoff_cycles * (np.arange(taps) - (taps - 1) / 2))
    weights *= np.kaiser(taps, kaiser_beta)
    return np.asarray(weights / weights.sum())


def minimum_phase(log_magnitudes: Floats) -> Floats:
    """The phase of least delay, for magnitudes that are evenly spaced up to half of the rate."""
    cepstrum = np.fft.irfft(log_magnitudes)
    return np.asarray(2 * np.fft.rfft(cepstrum[: len(cepstrum) // 2], len(cepstrum)).imag)


def with_least_delay(weights: Floats) -> Floats:
    """The filter that has the same magnitudes, and the minimum phase."""
    magnitudes = abs(np.fft.rfft(weights, _CEPSTRUM_SIZE)) + _FLOOR
    spectrum = magnitudes * np.exp(1j * minimum_phase(np.log(magnitudes)))
    return np.asarray(np.fft.irfft(spectrum)[: len(weights)])


@kernel
def decimate(decimator: Decimator, sound: Samples, weights: Samples) -> Any:
    history, phases = decimator.history, deinterleave(load(sound, 0), load(sound, LANES))
    for row in (_EVEN, _ODD):
        store(history, row, load(history, (row, LANES)))
        store(history, (row, LANES), load(history, (row, _NEWEST)))
        store(history, (row, _NEWEST), phases[row])
    first = second = third = fourth = spread(0.0)  # Four sums do not wait for each other.
    for age in range(0, len(weights) // 2, 2):
        first += weights[2 * age] * load(history, (_ODD, _NEWEST - age))
        second += weights[2 * age + 1] * load(history, (_EVEN, _NEWEST - age))
        third += weights[2 * age + 2] * load(history, (_ODD, _NEWEST - age - 1))
        fourth += weights[2 * age + 3] * load(history, (_EVEN, _NEWEST - age - 1))
    return (first + second) + (third + fourth)


@kernel
def clear_decimator(decimator: Decimator) -> None:
    for row in (_EVEN, _ODD):
        for at in range(0, _NEWEST + LANES, LANES):
            store(decimator.history, (row, at), 0.0)
