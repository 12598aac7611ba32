"""Filters that Python designs. The resampler designs its own, as a plug-in has no Python."""

import numpy as np

from rtrumpet.native.compiler import Floats

_CEPSTRUM_SIZE, _FLOOR = 1 << 14, 1e-7


def windowed_sinc(offsets: Floats, cutoff_cycles: float, kaiser_beta: float) -> Floats:
    """A low-pass for each row of offsets, which are in samples from its centre."""
    window = np.i0(kaiser_beta * np.sqrt(1 - (offsets / abs(offsets).max()) ** 2))
    weights = window * np.sinc(2 * cutoff_cycles * offsets)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def low_pass(taps: int, cutoff_cycles: float, kaiser_beta: float) -> Floats:
    return windowed_sinc(np.arange(taps, dtype=float) - (taps - 1) / 2, cutoff_cycles, kaiser_beta)


def minimum_phase(log_magnitudes: Floats) -> Floats:
    """The phase of least delay, for magnitudes that are evenly spaced up to half of the rate."""
    cepstrum = np.fft.irfft(log_magnitudes)
    return np.asarray(2 * np.fft.rfft(cepstrum[: len(cepstrum) // 2], len(cepstrum)).imag)


def with_least_delay(weights: Floats) -> Floats:
    """The filter that has the same magnitudes, and the minimum phase."""
    magnitudes = abs(np.fft.rfft(weights, _CEPSTRUM_SIZE)) + _FLOOR
    spectrum = magnitudes * np.exp(1j * minimum_phase(np.log(magnitudes)))
    return np.asarray(np.fft.irfft(spectrum)[: len(weights)])
