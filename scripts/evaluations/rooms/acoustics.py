"""What a microphone in a room hears: the player, the room, and noise or a band."""

import functools
from typing import NamedTuple

import numpy as np
import pyroomacoustics
from scipy import signal

from rtrumpet.estimation.hearing.signal import RATE_HZ
from rtrumpet.native.compiler import Floats


class Room(NamedTuple):
    size_m: tuple[float, float, float]
    reverberation_s: float
    distances_m: tuple[float, float]  # of a near and of a far microphone


ROOMS = {
    "studio": Room((4.2, 3.3, 2.6), 0.3, (0.3, 1.2)),
    "rehearsal room": Room((9.0, 7.1, 3.6), 0.8, (0.5, 2.0)),
    "hall": Room((28.0, 18.0, 11.0), 1.8, (1.5, 5.0)),
}
BACKGROUNDS_DB = {"quiet": -55.0, "noise": -20.0, "band": -12.0}
_BEAT_S = 0.25


@functools.cache
def impulse_response(room: Room, distance_m: float, seed: int) -> Floats:
    """By image sources, with the direct sound at sample 0 and an energy of 1."""
    random, size_m = np.random.default_rng(seed), np.array(room.size_m)
    pyroomacoustics.random.seed(seed)
    absorption, order = pyroomacoustics.inverse_sabine(room.reverberation_s, size_m)
    shoebox = pyroomacoustics.ShoeBox(
        size_m,
        RATE_HZ,
        materials=pyroomacoustics.Material(absorption),
        max_order=order,
        air_absorption=True,
        use_rand_ism=True,
    )
    source_m = np.array([*size_m[:2] * random.uniform(0.25, 0.45, 2), 1.5])
    angle = random.uniform(0, np.pi / 2)
    shoebox.add_source(source_m)
    shoebox.add_microphone(source_m + distance_m * np.array([np.cos(angle), np.sin(angle), 0]))
    shoebox.compute_rir()
    response = np.array(shoebox.rir[0][0], float)
    # The sum of all images has a gain near 0 Hz that no room has.
    response = signal.sosfilt(signal.butter(1, 40, "highpass", fs=RATE_HZ, output="sos"), response)
    direct = int(np.argmax(abs(response) > 0.5 * abs(response).max()))
    return np.asarray(response[direct:] / np.linalg.norm(response[direct:]))


def _pink_noise(samples: int, random: np.random.Generator) -> Floats:
    spectrum = np.fft.rfft(random.standard_normal(samples))
    frequencies_hz = np.fft.rfftfreq(samples, 1 / RATE_HZ)
    return np.fft.irfft(spectrum / np.sqrt(np.maximum(frequencies_hz, 50)), samples)


def _plucked(note: float, times_s: Floats, random: np.random.Generator) -> Floats:
    numbers = np.arange(1, 11)[:, None]
    phases = (
        2 * np.pi * (440 * 2 ** ((note - 69) / 12) * numbers * times_s + random.random((10, 1)))
    )
    partials = np.sin(phases) * np.exp(-times_s * (1.5 + numbers / 2)) / numbers**1.3
    return np.asarray(partials.sum(axis=0) * np.minimum(times_s / 0.005, 1))


def _band(samples: int, random: np.random.Generator) -> Floats:
    """A bass, chords and drums, in a key of their own."""
    beat, pieces = round(_BEAT_S * RATE_HZ), []
    times_s = np.arange(2 * beat) / RATE_HZ
    for _ in range(samples // (2 * beat) + 1):
        root = int(random.integers(33, 45))
        chord = root + 24 + np.array([0, random.integers(3, 5), 7])
        strings = sum(0.6 * _plucked(note, times_s, random) for note in chord)
        drums = 1.5 * random.standard_normal(2 * beat) * np.exp(-(times_s % _BEAT_S) * 50)
        pieces.append(_plucked(root, times_s, random) + strings + drums)
    return np.concatenate(pieces)[:samples]


def _playing_rms(sound: Floats) -> float:
    powers = np.mean(sound[: len(sound) // 480 * 480].reshape(-1, 480) ** 2, axis=1)
    return float(np.sqrt(powers[powers > powers.max() / 100].mean()))


def in_room(dry: Floats, response: Floats, background: str, seed: int) -> Floats:
    """The background's level is relative to that of the player's notes."""
    random = np.random.default_rng(seed)
    heard = signal.fftconvolve(dry, response)[: len(dry)]
    if background == "band":
        other = signal.fftconvolve(_band(len(dry), random), response)[: len(dry)]
    else:
        other = _pink_noise(len(dry), random)
    scale = _playing_rms(heard) / np.std(other) * 10 ** (BACKGROUNDS_DB[background] / 20)
    return np.asarray(heard + scale * other)
