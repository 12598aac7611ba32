"""Pitch and level of a note, by a plain FFT, so that the program is not its own judge."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Sound = NDArray[np.float64]
# The default player is up to 10 cents off, as a person is. The path is from the repository's root.
STEADY = "--preset", "tests/support/steady.toml"
_QUARTER_TONE = 2 ** (1 / 24)
_FLOOR = 1e-30  # digital silence has a level too


class Partial(NamedTuple):
    error_cents: float
    level_db: float


def note_hz(note: int) -> float:
    return float(440 * 2 ** ((note - 69) / 12))


def harmonic_tone(note: int, harmonics: int, duration_s: float, rate_hz: int) -> Sound:
    """Something steady for `follow` to hear."""
    phases = 2 * np.pi * note_hz(note) * np.arange(round(duration_s * rate_hz)) / rate_hz
    return np.asarray(sum(0.1 / k * np.sin(k * phases) for k in range(1, harmonics + 1)))


def level_db(sound: NDArray[np.floating]) -> float:
    """RMS, from full scale."""
    return float(10 * np.log10(np.mean(sound.astype(float) ** 2) + _FLOOR))


def measure_partial(sound: Sound, rate_hz: int, note: int, harmonic: int = 1) -> Partial:
    """The centre and the RMS of what lies within a quarter tone of a harmonic of a MIDI note."""
    wanted_hz = harmonic * note_hz(note)
    window, size = np.hanning(len(sound)), 8 * len(sound)
    powers = 2 * abs(np.fft.rfft(sound * window, size)) ** 2 / (size * np.sum(window**2)) + _FLOOR
    ratios = np.fft.rfftfreq(size, 1 / rate_hz) / wanted_hz
    band = (ratios > 1 / _QUARTER_TONE) & (ratios < _QUARTER_TONE)
    centre = np.average(ratios[band], weights=powers[band])
    return Partial(float(1200 * np.log2(centre)), float(10 * np.log10(powers[band].sum())))
