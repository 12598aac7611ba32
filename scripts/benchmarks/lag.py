"""The follower's lag beside that of aubio's YIN driving an additive oscillator."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from rtrumpet.files.sound.audio_file import read_audio
from rtrumpet.native.compiler import Floats
from scripts.benchmarks.peers import aubio_yin_hz
from scripts.benchmarks.tools import COMMAND, spread

RATE_HZ = 16_000
WINDOW, HOP = 384, 32  # the shortest window in which YIN finds the trumpet's lowest notes
LEVEL_SAMPLES = 128
HARMONICS, TOP_HZ = 12, 7000
LONGEST_LAG_MS = 100


def _read(path: Path) -> Floats:
    sound, rate_hz = read_audio(path)
    return np.asarray(signal.resample_poly(sound, RATE_HZ, rate_hz))


def yin_follower(sound: Floats) -> Floats:
    """Each hop plays what was known when it began."""
    pitches_hz = aubio_yin_hz(sound.astype(np.float32), RATE_HZ, WINDOW, HOP)
    pitches_hz = np.repeat(np.append(0, pitches_hz), HOP)[: len(sound)]
    powers = np.convolve(sound**2, np.ones(LEVEL_SAMPLES) / LEVEL_SAMPLES)
    levels = np.sqrt(powers[np.arange(len(sound)) // HOP * HOP])
    numbers, turns = np.arange(1, HARMONICS + 1)[:, None], np.cumsum(pitches_hz) / RATE_HZ
    waves = np.sin(2 * np.pi * numbers * turns) / numbers * (numbers * pitches_hz < TOP_HZ)
    return np.asarray(levels * waves.sum(axis=0) * (pitches_hz > 0))


def lag_ms(sound: Floats, answer: Floats) -> float:
    """Where the changes of their spectra agree best."""

    def changes(samples: Floats) -> Floats:
        hz, _, levels = signal.spectrogram(samples, RATE_HZ, "hann", 256, 240, mode="magnitude")
        return np.asarray(ndimage.gaussian_filter1d(np.sqrt(levels[hz < 4000]), 6, order=1))

    heard, played = changes(sound), changes(answer[: len(sound)])
    lags = range(LONGEST_LAG_MS)
    return float(np.argmax([np.sum(heard[:, : -lag or None] * played[:, lag:]) for lag in lags]))


def bench_lag(phrases: Path) -> None:
    paths = sorted(phrases.iterdir())
    theirs = [lag_ms(sound := _read(path), yin_follower(sound)) for path in paths]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*COMMAND, "follow", *paths, "-o", folder], check=True, capture_output=True)
        ours = [lag_ms(_read(path), _read(Path(folder, f"{path.stem}.wav"))) for path in paths]
    later = np.subtract(ours, theirs).tolist()
    print(
        f"follower's lag, ms: {spread(ours, 0)}; YIN {spread(theirs, 0)}; {spread(later, 0)} more"
    )
