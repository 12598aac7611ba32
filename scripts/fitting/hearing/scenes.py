"""Seeded scenes for training: a player's phrases and rests, a room, and what else is in it."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, signal

from rtrumpet.dsp.pitch import note_hz
from rtrumpet.estimation.hearing.signal import HOP_S, HOP_SAMPLES, RATE_HZ
from rtrumpet.native.compiler import Floats
from scripts.evaluations.rooms.clips import has_fundamental, is_held_out, levels_db, praat_pitches
from scripts.fitting.hearing import melodies
from scripts.support.sounds import read_at

HOPS = 4000
_SAMPLES = HOPS * HOP_SAMPLES
_SPEECH = Path("/usr/share/pocketsphinx/test/data")
_RECORDINGS = {  # With the lowest pitch of each, in hertz.
    "trumpets": (
        ("phrases/dry/*", "playing/urmp/*", "articulations/trumpet_*", "playing/trumpet/*"),
        140,
    ),
    "trombones": (("playing/trombone/*",), 65),
    "horns": (("playing/horn/*",), 50),
    "tubas": (("playing/tuba/*",), 38),
    "voices": (("other/singing-*", "other/sax-*"), 100),
    "rooms": (("playing/bugle/*", "phrases/rooms/*"), 140),
}
_SHARES = {"trumpets": 5, "trombones": 2, "horns": 2, "tubas": 2, "voices": 2, "speech": 2}
_SHARES |= {"spliced": 4, "modelled": 3, "sampled": 4, "synthetic": 6, "rooms": 1}
_ENDED_DB, _FAINTEST_DB = 18.0, 45.0  # below the last quarter of a second, and below the loudest


class Source(NamedTuple):
    sound: Floats
    pitches: Floats  # There is a MIDI note for each hop, or NaN.


class Scene(NamedTuple):
    heard: Floats
    pitches: Floats
    is_known: Any  # It is false where a real room hides whether the player plays.


def _labelled(sound: Floats, lowest_hz: float) -> Source:
    levels = levels_db(sound)
    recent = ndimage.maximum_filter1d(levels, 125, origin=62)
    is_playing = levels > np.maximum(recent - _ENDED_DB, levels.max() - _FAINTEST_DB)
    return Source(sound, np.where(is_playing, praat_pitches(sound, lowest_hz), np.nan))


def sources(folder: Path) -> dict[str, list[Source]]:
    random, found = np.random.default_rng(0), {}
    for name, (patterns, lowest_hz) in _RECORDINGS.items():
        paths = [x for pattern in patterns for x in sorted(folder.glob(pattern))]
        sounds = (read_at(RATE_HZ, x) for x in paths if name == "voices" or not is_held_out(x))
        found[name] = [_labelled(sound, lowest_hz) for sound in sounds]
    for sound, pitches in found["rooms"]:
        pitches[~has_fundamental(sound, pitches)] = np.nan
    found["speech"] = [_labelled(read_at(RATE_HZ, x), 65) for x in sorted(_SPEECH.glob("*/*.wav"))]
    players = {
        "notes/iowa": 140,
        "notes/vsco2": 140,
        "family/trombone": 65,
        "family/horn": 50,
        "family/tuba": 38,
    }
    found["spliced"] = [
        _labelled(melodies.spliced(folder / name, random), lowest_hz)
        for name, lowest_hz in [*players.items()] * 25
    ]
    found["modelled"] = [
        _labelled(melodies.modelled(name, lowest, random), 0.8 * note_hz(lowest))
        for name, lowest in [("default", 54), ("harmon-mute", 56), ("trombone", 40), ("tuba", 31)]
        * 25
    ]
    soloists = (melodies.soloist(random) for _ in range(120))
    found["sampled"] = [_labelled(sound, 0.8 * note_hz(lowest)) for sound, lowest in soloists]
    lowests = (28, 28, 36, 43, 43, 50, 55, 55, 62, 72, 82, 90) * 16
    found["synthetic"] = [Source(*melodies.synthetic(x, x + 20, random)[:2]) for x in lowests]
    found["bands"] = [Source(melodies.band(random), np.empty(0)) for _ in range(60)]
    return found


def _phrase(source: Source, is_transposed: bool, random: np.random.Generator) -> Source:
    """An excerpt at another speed, which may swell, fade or drop as a fortepiano does."""
    down = int(random.integers(19, 31)) if is_transposed else 24
    hops = min(int(random.uniform(0.5, 3) / HOP_S), len(source.pitches) - 1)
    first = random.integers(len(source.pitches) - hops) * (random.random() < 0.7)
    sound = signal.resample_poly(
        source.sound[first * HOP_SAMPLES :][: hops * HOP_SAMPLES], 24, down
    )
    places = first + np.arange(len(sound) // HOP_SAMPLES) * down // 24
    sound, pitches = sound[: len(places) * HOP_SAMPLES], source.pitches[places]
    times_s = np.arange(len(sound)) / RATE_HZ
    start_s, fall_db = (
        random.uniform(0, times_s[-1]),
        random.choice((0, 0, -1, 1, 1)) * random.uniform(8, 30),
    )
    span_s = abs(fall_db) / random.choice((10, 15, 25, 40, 80, 150) if fall_db < 20 else (12, 25))
    gains_db = np.interp(times_s, [start_s, start_s + span_s + 0.01], [0, -fall_db])
    edges = np.minimum(times_s / 0.01, (times_s[-1] - times_s) / random.uniform(0.01, 0.06))
    sound = sound * 10 ** (gains_db / 20) * edges.clip(max=1)
    return Source(sound / 10 ** (levels_db(sound).max() / 20), pitches + 12 * np.log2(down / 24))


def _coloured(sound: Floats, spread_db: float, random: np.random.Generator) -> Floats:
    octaves = np.log2(np.fft.rfftfreq(len(sound), 1 / RATE_HZ).clip(40) / 40)
    gains_db = np.interp(octaves, range(9), np.cumsum(random.normal(0, spread_db, 9)))
    return np.fft.irfft(np.fft.rfft(sound) * 10 ** ((gains_db - gains_db[4]) / 20), len(sound))


def _noise_burst(random: np.random.Generator) -> Floats:
    """A knock, a breath or a consonant, whose resonance may pass for a pitch."""
    samples = round(np.exp(random.uniform(-4.6, -1.3)) * RATE_HZ)
    peak = signal.iirpeak(np.exp(random.uniform(4.5, 8.8)), np.exp(random.uniform(0, 3.4)), RATE_HZ)
    burst = signal.lfilter(*peak, random.standard_normal(samples)) * np.hanning(samples)
    return np.asarray(burst / burst.std() * 10 ** (random.uniform(-30, 3) / 20))


def _response(random: np.random.Generator) -> Floats:
    """From a booth to a church, with some strong reflections and a tail that grows darker."""
    decay_s = np.exp(random.uniform(np.log(0.15), np.log(4.5)))
    times_s = np.arange(round(min(decay_s, 2.5) * RATE_HZ)) / RATE_HZ
    noise = random.standard_normal(len(times_s)) * (times_s > random.uniform(0.002, 0.02))
    density = (times_s / (random.uniform(0.02, 0.1) * decay_s)).clip(0.1, 1) ** 2
    noise *= (random.random(len(noise)) < density) / np.sqrt(density)
    low = signal.sosfilt(signal.butter(1, 1500, fs=RATE_HZ, output="sos"), noise)
    decay = 10 ** (-3 * times_s / decay_s)
    tail = low * decay + (noise - low) * decay ** random.uniform(1, 2)
    response = tail / np.linalg.norm(tail) * 10 ** (random.triangular(-22, 0, 7) / 20)
    response[0] = 1
    return np.asarray(response / np.linalg.norm(response))


def scene(found: dict[str, list[Source]], seed: int) -> Scene:
    random, shares = np.random.default_rng([seed, 1]), np.array([*_SHARES.values()])
    kind = random.choice([*_SHARES], p=shares / shares.sum())
    has_band, noise_db = (
        random.random() < 0.25,
        random.choice((-200, -200, -70, -55, -45, -35, -25)),
    )
    most_softer_db = 24 * (noise_db < -50 and not has_band)
    lead = random.choice((0, int(random.integers(400))))
    sound, pitches = np.zeros(lead * HOP_SAMPLES), np.full(lead, np.nan)
    while len(pitches) < 2 * HOPS:
        source = found[kind][random.integers(len(found[kind]))]
        phrase = _phrase(source, kind != "synthetic", random)
        rest = random.integers(10, random.choice((100, 700, 700)))
        softer_db = random.choice((0, random.uniform(0, most_softer_db)))
        gain = 10 ** ((random.normal(0, 4) - softer_db) / 20)
        sound = np.concatenate([sound, gain * phrase.sound, np.zeros(rest * HOP_SAMPLES)])
        pitches = np.concatenate([pitches, phrase.pitches, np.full(rest, np.nan)])
    first = random.integers(1000) * (random.random() < 0.3)  # It may start inside a note.
    sound = sound[: (first + HOPS) * HOP_SAMPLES]
    rests = np.flatnonzero(np.isnan(pitches[: first + HOPS - 150]))
    for hop in random.choice(rests, random.choice((0, 0, 3, 10))) if len(rests) else ():
        burst = _noise_burst(random)
        sound[hop * HOP_SAMPLES :][: len(burst)] += burst
    is_known = np.full(HOPS, kind != "rooms")
    if has_band:
        band = np.resize(found["bands"][random.integers(len(found["bands"]))].sound, len(sound))
        sound += band / band.std() * 10 ** (random.uniform(-28, -13) / 20)
        is_known &= np.cumsum(np.isfinite(pitches[first:][:HOPS])) > 0
    if kind != "rooms" and random.random() < 0.78:
        sound = signal.fftconvolve(sound, _response(random))[: len(sound)]
    sound = sound[first * HOP_SAMPLES :]
    noise = _coloured(random.standard_normal(_SAMPLES), 5, random)
    sound = sound + noise / noise.std() * 10 ** (noise_db / 20)
    sound = _coloured(sound, 2.5, random) if random.random() < 0.7 else sound
    if random.random() < 0.25:  # The microphone may have a low sample rate.
        cutoff_hz = random.choice((3600, 7000))
        sound = signal.sosfilt(signal.butter(8, cutoff_hz, fs=RATE_HZ, output="sos"), sound)
    return Scene(sound * 10 ** (random.uniform(-40, -10) / 20), pitches[first:][:HOPS], is_known)
