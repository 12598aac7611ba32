"""Made-up melodies, for the leaps, voices and registers that the trumpet recordings lack."""

import functools
import itertools
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from rtrumpet import load_preset
from rtrumpet.estimation.hearing.signal import RATE_HZ
from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import TimedMidi
from rtrumpet.midi.messages import NOTE_ON, PROGRAM_CHANGE
from rtrumpet.native.compiler import Floats
from rtrumpet.scores.lines import Note
from scripts.evaluations.rooms.clips import LABEL_S, Dry, levels_db
from scripts.fitting.playing import RATE_HZ as PLAYED_RATE_HZ
from scripts.fitting.playing import play
from scripts.support.sounds import read_at

_SOUND_FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
# These are the programs of strings, voices, brass, reeds and flutes, each with a low note.
_PROGRAMS = 40, 42, 53, 53, 56, 57, 58, 59, 60, 65, 66, 68, 70, 71, 73, 75, 78, 22
_LOW_NOTES = 60, 38, 45, 58, 57, 42, 30, 58, 45, 53, 46, 60, 36, 52, 64, 62, 74, 60
_SOLOISTS = list(zip(_PROGRAMS, _LOW_NOTES, strict=True))
_ACCOMPANISTS, _DRUMS = (0, 0, 0, 4, 11, 16, 19, 24, 26, 48, 61), (36, 38, 42, 42, 46, 51)
_read = functools.cache(read_at)
_NOTES, _LONGEST_S = 14, 5.0
_STEPS = (0, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 5, 7, 7, 9, 12)  # in semitones, up or down


def _walk(lowest: int, highest: int, random: np.random.Generator) -> list[int]:
    notes = [int(random.integers(lowest, highest + 1))]
    while len(notes) < _NOTES:
        note = notes[-1] + random.choice(_STEPS) * random.choice((-1, 1))
        if lowest <= note <= highest:
            notes.append(int(note))
    return notes


def _notes(lowest: int, highest: int, random: np.random.Generator) -> list[Note]:
    """At any tempo, slurred or detached, and with a few long notes."""
    beat_s, gaps_s = np.exp(random.uniform(-2.5, -0.7)), random.choice((0, 0, 0.02, 0.05, 0.1), 2)
    notes, start_s = [], 0.02
    for key in _walk(lowest, highest, random):
        length_s = beat_s * random.choice((1, 1, 1, 1, 2, 2, 3, 8))
        gap_s, velocity = min(random.choice(gaps_s), length_s / 2), int(random.integers(55, 105))
        notes.append(Note(start_s, start_s + length_s - gap_s, key, velocity, 0, not gap_s))
        start_s += length_s
    return [note for note in notes if note.start_s < _LONGEST_S]


def spliced(folder: Path, random: np.random.Generator) -> Floats:
    """From the starts of recorded notes, whose files are named after their MIDI notes."""
    files = sorted(folder.glob("*"))
    random.shuffle(files)  # a note has several dynamics, and the last counts
    paths = {int(path.stem.split("_")[0]): path for path in files}
    notes = _notes(min(paths), max(paths), random)
    melody = np.zeros(round((notes[-1].stop_s + 0.1) * RATE_HZ))
    for note in notes:
        sound = _read(RATE_HZ, paths[min(paths, key=lambda other: abs(other - note.key))])
        sound = sound[np.argmax(abs(sound) > abs(sound).max() / 10) :]
        sound = sound[: round((note.stop_s - note.start_s + 0.01) * RATE_HZ)]
        fade = np.minimum(np.arange(len(sound))[::-1] / (0.03 * RATE_HZ), 1)
        own = melody[round(note.start_s * RATE_HZ) :][: len(sound)]
        own += fade * sound / np.std(sound) * 10 ** (random.normal(0, 3) / 20)
    return melody


def modelled(name: str, lowest: int, random: np.random.Generator) -> Floats:
    sound = play(_notes(lowest, lowest + 28, random), load_preset(name), "file")
    return np.asarray(signal.resample_poly(sound, RATE_HZ, PLAYED_RATE_HZ))


def sampled(parts: list[tuple[int, list[Note]]]) -> Floats:
    """Each General MIDI program plays its notes in FluidSynth. The tenth has the drums."""
    messages = [TimedMidi(0.0, bytes([PROGRAM_CHANGE | n, x[0]])) for n, x in enumerate(parts)]
    for channel, (_, notes) in enumerate(parts):
        for note, velocity in itertools.product(notes, (1, 0)):
            message = bytes([NOTE_ON | channel, note.key, velocity * note.velocity])
            messages.append(TimedMidi(note.start_s if velocity else note.stop_s, message))
    with tempfile.TemporaryDirectory() as folder:
        song, sound = Path(folder, "song.mid"), Path(folder, "song.wav")
        write_midi(song, sorted(messages, key=lambda message: message.time_s))
        options = "-niq", "-R0", "-C0", "-Ofloat", "-o", "synth.dynamic-sample-loading=1"
        subprocess.run(["fluidsynth", *options, "-F", sound, _SOUND_FONT, song], check=True)
        return read_at(RATE_HZ, sound)[: round(messages[-1].time_s * RATE_HZ) + RATE_HZ // 2]


def soloist(random: np.random.Generator) -> tuple[Floats, int]:
    """Also returns its lowest note."""
    program, lowest = _SOLOISTS[random.integers(len(_SOLOISTS))]
    return sampled([(program, _notes(lowest, lowest + 22, random))]), lowest


def band(random: np.random.Generator) -> Floats:
    """A bass, chords and drums, of which one may be missing."""
    beat_s, chord_beats = random.uniform(0.2, 0.6), random.choice((1, 2, 4))
    bass, chords, drums = [], [], []
    for beat, start_s in enumerate(np.arange(0, 2 * _LONGEST_S, beat_s)):
        root, velocity = int(random.integers(31, 46)), int(random.integers(60, 100))
        bass.append(Note(start_s, start_s + 0.9 * beat_s, root, velocity))
        keys = root + 24 + np.array([0, random.integers(3, 5), 7, random.integers(9, 15)])
        stop_s = start_s + chord_beats * beat_s * random.uniform(0.6, 1)
        chords += [Note(start_s, stop_s, key, velocity) for key in keys if beat % chord_beats == 0]
        drums += [Note(start_s, start_s + 0.1, key, velocity) for key in random.choice(_DRUMS, 2)]
    own = [bass, chords, drums, []]
    own[random.integers(len(own))] = []
    parts = [(int(random.integers(32, 36)), own[0]), (int(random.choice(_ACCOMPANISTS)), own[1])]
    return sampled([*parts, *[(0, [])] * 7, (0, own[2])])


def _spectrum_db(frequencies_hz: Floats, random: np.random.Generator) -> Floats:
    """From a whistle to a buzz, with two formants. A row is a harmonic."""
    numbers = np.arange(1, len(frequencies_hz) + 1)[:, None]
    slope_db = random.choice((2, 4, 6, 9, 12, 40))
    levels = -slope_db * np.log2(numbers) + random.normal(0, 3, numbers.shape)
    for centre_hz in (random.uniform(300, 900), random.uniform(900, 2800)):
        levels = levels + random.uniform(0, 18) / (1 + (4 * (frequencies_hz / centre_hz - 1)) ** 2)
    return np.asarray(np.where(frequencies_hz < 0.42 * RATE_HZ, levels, -200))


def synthetic(lowest: int, highest: int, random: np.random.Generator) -> Dry:
    """Slurred and detached notes, with vibrato, jitter and breath."""
    lengths = (random.choice((0.1, 0.15, 0.25, 0.4, 1.0), _NOTES) * RATE_HZ).astype(int)
    gaps = (random.choice((0, 0, 0.02, 0.06), _NOTES) * RATE_HZ).astype(int)
    gates = [
        (np.arange(length) < length - gap) * 10 ** (random.normal(0, 3) / 20)
        for length, gap in zip(lengths, gaps, strict=True)
    ]
    gate = ndimage.gaussian_filter1d(np.concatenate(gates), random.uniform(0.002, 0.01) * RATE_HZ)
    times_s = np.arange(len(gate)) / RATE_HZ
    pitches = np.repeat(_walk(lowest, highest, random) + random.normal(0, 0.15, _NOTES), lengths)
    pitches = ndimage.uniform_filter1d(pitches, random.choice((1, 1, 240, 720, 2400)))
    pitches += random.choice((0, 0, 0.1, 0.4, 0.8)) * np.sin(2 * np.pi * 5.5 * times_s)
    jitter = ndimage.uniform_filter1d(random.standard_normal(len(gate)), 400)
    pitches += random.choice((0, 0.7, 1.5, 3)) * jitter
    frequency_hz = 440 * 2 ** ((pitches - 69) / 12)
    numbers = np.arange(1, min(8000 // frequency_hz.min(), 50) + 1)[:, None]
    amplitudes = 10 ** (_spectrum_db(numbers * frequency_hz, random) / 20)
    offsets = random.choice((0.0, 1.0)) * random.random(numbers.shape)
    waves = np.sin(2 * np.pi * (numbers * np.cumsum(frequency_hz) / RATE_HZ + offsets))
    tone = (amplitudes * waves).sum(axis=0) / np.sqrt((amplitudes**2).sum(axis=0))
    sound = (
        0.05
        * gate
        * (tone + random.choice((0, 0.02, 0.05, 0.2)) * random.standard_normal(len(gate)))
    )
    levels = levels_db(sound)
    is_playing = levels > levels.max() - 20
    return Dry(
        sound, np.where(is_playing, pitches[:: round(LABEL_S * RATE_HZ)], np.nan), is_playing
    )
