"""Scales of pitch: MIDI note numbers, their names, hertz and mels."""

import numpy as np
from numpy.typing import NDArray

STANDARD_A_HZ = 440.0
NOTE_NAME_PATTERN = "[A-G][b#]?"
MEL_CORNER_HZ = 700.0
_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


def note_hz(note: float) -> float:
    return float(STANDARD_A_HZ * 2 ** ((note - 69) / 12))


def hz_note(frequency_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(69 + 12 * np.log2(frequency_hz / STANDARD_A_HZ))


def mel_from_hz(frequency_hz: NDArray[np.float64] | float) -> NDArray[np.float64]:
    return np.asarray(2595 * np.log10(1 + frequency_hz / MEL_CORNER_HZ))


def hz_from_mel(mel: NDArray[np.float64]) -> NDArray[np.float64]:
    return MEL_CORNER_HZ * (10 ** (mel / 2595) - 1)


def mel_spaced_hz(low_hz: float, high_hz: float, count: int) -> NDArray[np.float64]:
    return hz_from_mel(np.linspace(mel_from_hz(low_hz), mel_from_hz(high_hz), count))


def note_name(note: int) -> str:
    """Note 60 is C4."""
    return f"{_NAMES[note % 12]}{note // 12 - 1}"


def note_number(name: str) -> int:
    accidental = {"b": -1, "#": 1}.get(name[1], 0)
    return _NAMES.index(name[0]) + accidental + 12 * (int(name[-1]) + 1)
