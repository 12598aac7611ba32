"""The usual measures of a room's impulse response, at the model's rate."""

import math

import numpy as np
from scipy import signal

from rtrumpet.model.gesture import MIX_RATE_HZ
from rtrumpet.native.compiler import Floats

_DENSITY_WINDOW_S = 0.02
_GAUSSIAN_OUTLIERS = math.erfc(math.sqrt(0.5))


def power_db(sound: Floats) -> float:
    """Of mid alone, or of mid and side, which is the mean power of left and right."""
    return float(10 * np.log10(np.sum(sound**2) + 1e-30))


def band(sound: Floats, low_hz: float, high_hz: float) -> Floats:
    sections = signal.butter(4, (low_hz, high_hz), "bandpass", fs=MIX_RATE_HZ, output="sos")
    return np.asarray(signal.sosfilt(sections, sound))


def octave(sound: Floats, centre_hz: float) -> Floats:
    return band(sound, centre_hz / math.sqrt(2), centre_hz * math.sqrt(2))


def decay_s(response: Floats) -> float:
    """T30: a line through the backward integral of the power, from -5 to -35 dB."""
    remaining = np.cumsum(np.sum(response**2, axis=0)[::-1])[::-1]
    levels_db = 10 * np.log10(remaining / remaining[0] + 1e-30)
    (inside,) = np.nonzero((levels_db < -5) & (levels_db > -35))
    return float(-60 / np.polyfit(inside / MIX_RATE_HZ, levels_db[inside], 1)[0])


def onset_s(response: Floats) -> float:
    return float(np.argmax(abs(response) > 0.1 * abs(response).max()) / MIX_RATE_HZ)


def echo_density(response: Floats) -> Floats:
    """For each millisecond, the share of samples beyond one standard deviation.

    It is scaled to be 1 for Gaussian noise (Abel and Huang 2006).
    """
    window = np.hanning(round(_DENSITY_WINDOW_S * MIX_RATE_HZ))
    window /= window.sum()
    frames = np.lib.stride_tricks.sliding_window_view(
        np.pad(response, len(window) // 2), len(window)
    )[:: MIX_RATE_HZ // 1000]
    deviations = np.sqrt(frames**2 @ window) + 1e-12
    return np.asarray((abs(frames) > deviations[:, None]) @ window / _GAUSSIAN_OUTLIERS)


def mixing_s(response: Floats) -> float:
    """When the echo density first reaches 0.9, counted from the direct sound."""
    onset_ms = round(1000 * onset_s(response))
    densities = echo_density(response[: MIX_RATE_HZ // 2])[onset_ms:]
    return float(onset_ms + np.argmax(densities > 0.9)) / 1000


def late_part(response: Floats, decay_time_s: float) -> Floats:
    """From 9 to 45 dB down, with the decay undone."""
    times_s = np.arange(response.shape[-1]) / MIX_RATE_HZ
    inside = (times_s > 0.15 * decay_time_s) & (times_s < 0.75 * decay_time_s)
    return np.asarray(response[..., inside] * 1000 ** (times_s[inside] / decay_time_s))


def flatness(late: Floats) -> float:
    """The spectrum's geometric mean over its mean, in bands of 300 Hz from 300 Hz to 3 kHz.

    Gaussian noise has 0.56. Modes that stand apart, which ring like metal, give less.
    """
    powers = abs(np.fft.rfft(late * signal.windows.tukey(len(late), 0.2))) ** 2
    width = round(300 * len(late) / MIX_RATE_HZ)
    bands = powers[width : 10 * width].reshape(-1, width)
    return float(np.mean(np.exp(np.log(bands).mean(axis=1)) / bands.mean(axis=1)))


def flutter(late: Floats) -> float:
    """The highest autocorrelation at a lag from 2 ms on, which a repeating echo would raise."""
    sound = band(late, 300, 3000)
    products = signal.correlate(sound, sound, method="fft")[len(sound) - 1 :]
    return float(abs(products[MIX_RATE_HZ // 500 :]).max() / products[0])


def correlation(mid_and_side: Floats) -> float:
    """Of left and right."""
    mid, side = mid_and_side
    return float(np.corrcoef(mid - side, mid + side)[0, 1])


def decaying_noise(decay_time_s: float, seed: int) -> Floats:
    """Mid and side of an ideal diffuse room."""
    times_s = np.arange(round(decay_time_s * MIX_RATE_HZ)) / MIX_RATE_HZ
    noise = np.random.default_rng(seed).normal(size=(2, len(times_s)))
    return np.asarray(noise * 1000 ** (-times_s / decay_time_s))
