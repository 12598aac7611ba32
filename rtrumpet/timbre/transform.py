"""Whiten a recorded note by the model, and colour it anew (Hahn 2015, chapter 10)."""

import math
from typing import NamedTuple

import numpy as np

from rtrumpet.analysis.harmonics import synthesise
from rtrumpet.model.timbre import Timbre
from rtrumpet.native.compiler import Floats
from rtrumpet.timbre.dynamics import nearest_dynamic
from rtrumpet.timbre.measurement import NOISE_WINDOW_S, Measurement, measure_note
from rtrumpet.timbre.note_finding import find_notes

_MOST_GAIN_DB = 30.0  # past this, what is raised is the recording's noise
_HIGHEST_CYCLES_PER_SAMPLE = 0.47


class Transformation(NamedTuple):
    timbre: Timbre
    from_dynamic: float = math.nan  # NaN: judge it by the sound
    to_dynamic: float = math.nan  # NaN: keep it
    semitones: float = 0.0
    toward: Timbre | None = None
    amount: float = 1.0


class _Prediction(NamedTuple):
    """What a model expects of each frame."""

    partials_db: Floats
    noise_db: Floats
    level_db: float


def _predict(
    timbre: Timbre, note: Measurement, pitch: float, dynamic: float, noise_hz: Floats
) -> _Prediction:
    return _Prediction(
        timbre.partials_db(pitch, dynamic, note.local_db, note.attack),
        timbre.noise_db(noise_hz, pitch, dynamic, note.local_db, note.attack),
        timbre.level_db(pitch, dynamic),
    )


def _recolour_harmonics(
    note: Measurement, gains_db: Floats, semitones: float, gain: float
) -> Floats:
    harmonics, ratio = note.harmonics, 2 ** (semitones / 12)
    numbers = np.arange(1, harmonics.amplitudes.shape[1] + 1)
    # Partials above the model's last one go with it.
    gains_db = gains_db.take(numbers - 1, axis=1, mode="clip")
    amplitudes = harmonics.amplitudes * 10 ** (np.minimum(gains_db, _MOST_GAIN_DB) / 20)
    # The note keeps its own envelope.
    before, after = (np.linalg.norm(a, axis=1) + 1e-30 for a in (harmonics.amplitudes, amplitudes))
    amplitudes *= (gain * before / after)[:, None]

    # Every partial gains its multiple of the same extra phase, which keeps the wave's shape.
    pitches_hz = harmonics.fundamentals_hz
    cycles = harmonics.hop_s * (np.cumsum(pitches_hz) - pitches_hz / 2)
    amplitudes *= np.exp(2j * np.pi * (ratio - 1) * cycles[:, None] * numbers)
    if ratio > 1:
        amplitudes *= (
            ratio * pitches_hz[:, None] * numbers < _HIGHEST_CYCLES_PER_SAMPLE * harmonics.rate_hz
        )
    moved = harmonics._replace(fundamentals_hz=ratio * pitches_hz, amplitudes=amplitudes)
    return synthesise(moved, len(note.residual))


def _transform_note(note: Measurement, change: Transformation) -> Floats:
    from scipy.signal import ShortTimeFFT, get_window

    rate_hz = note.harmonics.rate_hz
    size = 4 * round(NOISE_WINDOW_S * rate_hz / 4)
    vocoder = ShortTimeFFT(get_window("hann", size), size // 4, rate_hz)

    old_dynamic = change.from_dynamic
    if math.isnan(old_dynamic):
        old_dynamic = nearest_dynamic(change.timbre, note.pitch, note.sustain_db)
    new_dynamic = old_dynamic if math.isnan(change.to_dynamic) else change.to_dynamic
    old = _predict(change.timbre, note, note.pitch, old_dynamic, vocoder.f)
    new_pitch = note.pitch + change.semitones
    new = _predict(change.timbre, note, new_pitch, new_dynamic, vocoder.f)
    partials_db, noise_db = new.partials_db - old.partials_db, new.noise_db - old.noise_db
    if change.toward:
        other = _predict(change.toward, note, new_pitch, new_dynamic, vocoder.f)
        count = min(partials_db.shape[1], other.partials_db.shape[1])
        toward_db = other.partials_db[:, :count] - new.partials_db[:, :count]
        partials_db = partials_db[:, :count] + change.amount * toward_db
        noise_db += change.amount * (other.noise_db - new.noise_db)
    gain = 10 ** ((new.level_db - old.level_db) / 20)

    spectra = vocoder.stft(note.residual)
    frames = np.round(vocoder.t(len(note.residual)) / note.harmonics.hop_s).astype(int)
    spectra *= gain * 10 ** (
        np.minimum(noise_db, _MOST_GAIN_DB).take(frames, axis=0, mode="clip").T / 20
    )
    residual: Floats = vocoder.istft(spectra, k1=len(note.residual))
    return _recolour_harmonics(note, partials_db, change.semitones, gain) + residual


def transform(sound: Floats, rate_hz: int, change: Transformation) -> Floats:
    """Each note of a recording, changed. Its length and its own fluctuations stay."""
    notes = (
        measure_note(sound[start:stop], rate_hz, pitch)
        for start, stop, pitch in find_notes(sound, rate_hz)
    )
    return np.concatenate([_transform_note(note, change) for note in notes])
