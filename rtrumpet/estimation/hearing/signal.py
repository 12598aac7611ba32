"""The filtered recent samples that the estimator analyses, of the input or of the model."""

import math
from typing import Annotated

from rtrumpet.dsp.filters import TwoPole, filter_two_pole, set_cutoff
from rtrumpet.native.compiler import Floats, Record, Samples, kernel

RATE_HZ = 24_000
HOP_SAMPLES = 48
HOP_S = HOP_SAMPLES / RATE_HZ
HISTORY_SAMPLES = 2048
LEVEL_WINDOW_SAMPLES = 0.006 * RATE_HZ
SILENCE_DB = -150.0
_RUMBLE_HZ = 75.0
_PITCH_BAND_HZ = 2200.0  # above it, a strong harmonic would pass for the fundamental
_DENORMAL_GUARD = 1e-9


class SignalHistory(Record):
    """The latest samples, oldest first."""

    rumble: TwoPole
    pitch_band: TwoPole
    full_band: Annotated[Floats, HISTORY_SAMPLES]
    low_band: Annotated[Samples, HISTORY_SAMPLES]


def prepare_history(history: SignalHistory) -> None:
    for poles, cutoff_hz in ((history.rumble, _RUMBLE_HZ), (history.pitch_band, _PITCH_BAND_HZ)):
        poles.damping = math.sqrt(2)
        set_cutoff.py_func(poles, math.tan(math.pi * cutoff_hz / RATE_HZ))  # type: ignore[attr-defined]


@kernel
def append_samples(history: SignalHistory, samples: Floats) -> None:
    kept = HISTORY_SAMPLES - len(samples)
    newer_full, newer_low = history.full_band[len(samples) :], history.low_band[len(samples) :]
    for index in range(kept):
        history.full_band[index], history.low_band[index] = newer_full[index], newer_low[index]
    for index in range(len(samples)):
        guard = _DENORMAL_GUARD if index & 1 else -_DENORMAL_GUARD
        _, _, clean = filter_two_pole(history.rumble, samples[index] + guard)
        history.full_band[kept + index] = clean
        low, _, _ = filter_two_pole(history.pitch_band, clean + _DENORMAL_GUARD)
        history.low_band[kept + index] = low


@kernel
def whole_periods(period: float, least_samples: float) -> float:
    """The shortest window of whole periods with at least `least_samples`, so it has no ripple."""
    return period * math.ceil(least_samples / period)


@kernel
def level_db(sound: Floats, end: int, window_samples: float) -> float:
    """The RMS level of the samples before `end`."""
    whole = int(window_samples)
    window = sound[end - whole : end]
    energy = (window_samples - whole) * sound[end - whole - 1] ** 2
    for index in range(whole):
        energy += window[index] * window[index]
    return max(10 * math.log10(energy / window_samples), SILENCE_DB)


@kernel
def pitch_of(period: float) -> float:
    """The MIDI note number of a period in samples."""
    return 69 + 12 * math.log2(RATE_HZ / (440 * period))


@kernel
def period_of(pitch: float) -> float:
    return float(RATE_HZ / 440 * 2.0 ** ((69 - pitch) / 12))
