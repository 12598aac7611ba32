"""Recordings of single notes, and of phrases that are written down as notes."""

import itertools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from rtrumpet.analysis.pitch import track_pitch
from rtrumpet.dsp.pitch import hz_note
from rtrumpet.native.compiler import Floats
from rtrumpet.scores.lines import Note
from rtrumpet.timbre.anatomy import HOP_S, sounding_frames
from scripts.fitting.playing import RATE_HZ
from scripts.support.sounds import read_at

VELOCITY = 84
PRESETS = {"trumpet": "default", "trombone": "trombone", "horn": "horn", "tuba": "tuba"}
LEAD_S = 0.3  # This much silence is put before a single note.
_VELOCITIES = {"pp": 25, "p": 35, "soft": 40, "mf": 70, "loud": 100, "ff": 100}
_LEAST_ATTACKED_S = 0.3  # A shorter note of a phrase is over before its attack has settled.
_HELD_OUT = 5  # One in so many single notes is left out of the fits.
# These are all from URMP, and are dry.
_FITTED_LINES = "phrases/dry/*", "playing/urmp/*-?[02468].*"
_HELD_OUT_LINES = ("playing/urmp/*-?[13579].*",)
FURTHER_LINES = "other/trumpet*"
# The low brass have scales, and single notes that show how a long one starts and ends.
_SCALES = "*legato_*", "staccato_*", "tenuto_*", "tongued-slur_*"
_LOW_LINES = "family/{}/*", *(f"playing/{{}}/{x}" for x in _SCALES)
_HELD_OUT_LOW_LINES = 3  # One in so many is left out.
_LOWEST_HZ = {"trumpet": 140, "trombone": 70, "horn": 55, "tuba": 40}
_LEVEL_PERIODS = 2.24  # of the lowest note, over which a level is smooth
_FAINTEST_DB = 30.0  # below the loudest moment
_PARTING_DIP_DB = 8.0
_SLURRED_DIP_DB = 10.0
_LONGEST_JOINT_S = 0.06
_SHORTEST_NOTE_S = 0.05


class Clip(NamedTuple):
    sound: Floats
    notes: list[Note]


class Recording(NamedTuple):
    key: int
    velocity: int
    sound: Floats
    rest_s: float = math.inf  # before it


def found_in(data: Path, patterns: Iterable[str]) -> list[Path]:
    return sorted(path for pattern in patterns for path in data.glob(pattern))


def lines_of(data: Path, shape: str, are_held_out: bool) -> list[Path]:
    if shape == "trumpet":
        return found_in(data, _HELD_OUT_LINES if are_held_out else _FITTED_LINES)
    paths = enumerate(found_in(data, [x.format(shape) for x in _LOW_LINES]))
    return [path for n, path in paths if (n % _HELD_OUT_LOW_LINES == 1) == are_held_out]


def single_notes(data: Path, shape: str, are_held_out: bool) -> list[Recording]:
    """Their names start with a MIDI note and a dynamic, as in `60_mf`."""
    paths = sorted(data.glob("notes/*/*" if shape == "trumpet" else f"family/{shape}/*"))
    notes = []
    # The looped copies of some notes have lost their first milliseconds.
    for number, path in enumerate(x for x in paths if "looped" not in x.stem):
        key, dynamic = path.stem.split("-")[0].split("_")
        if (number % _HELD_OUT == 2) == are_held_out:
            sound = np.pad(read_at(RATE_HZ, path)[: 2 * RATE_HZ], (round(LEAD_S * RATE_HZ), 0))
            notes.append(Recording(int(key), _VELOCITIES[dynamic], sound))
    return notes


def level_window_s(shape: str) -> float:
    return _LEVEL_PERIODS / _LOWEST_HZ[shape]


def levels_db(sound: Floats, window_s: float = 0.016) -> Floats:
    """A value for each hop."""
    hop = round(HOP_S * RATE_HZ)
    power = np.mean(sound[: len(sound) // hop * hop].reshape(-1, hop) ** 2, axis=1)
    window = np.hanning(round(window_s / HOP_S) + 1)
    return np.asarray(10 * np.log10(np.convolve(power, window / window.sum(), "same") + 1e-14))


def pitches(sound: Floats, shape: str = "trumpet") -> Floats:
    """As MIDI notes, a value for each hop; NaN where there is none."""
    lowest_hz = _LOWEST_HZ[shape]
    track = track_pitch(sound, RATE_HZ, HOP_S, lowest_hz=lowest_hz, highest_hz=1500)
    found = np.where(track.aperiodicities < 0.3, hz_note(track.frequencies_hz), np.nan)
    return found[: int(len(sound) / RATE_HZ / HOP_S)]


def span(start_s: float, stop_s: float) -> slice:
    return slice(max(round(start_s / HOP_S), 0), round(stop_s / HOP_S))


def _joined(first: Note, second: Note, level_db: Floats) -> tuple[Note, Note]:
    held_db = min(np.median(level_db[span(*note[:2])]) for note in (first, second))
    dip_db = held_db - level_db[span(first.stop_s - 0.03, second.start_s + 0.03)].min()
    is_close = second.start_s - first.stop_s < _LONGEST_JOINT_S
    if not (is_close and first.key != second.key and dip_db < _SLURRED_DIP_DB):
        return first, second
    middle_s = (first.stop_s + second.start_s) / 2
    return first._replace(stop_s=middle_s, is_slurred=True), second._replace(start_s=middle_s)


def transcribe(path: Path, shape: str = "trumpet") -> Clip:
    """The recordings of the low brass are whole, but start and end with their notes."""
    silence = round(LEAD_S * RATE_HZ) * (shape != "trumpet")
    return with_notes(np.pad(read_at(RATE_HZ, path), silence), shape)


def with_notes(sound: Floats, shape: str = "trumpet") -> Clip:
    """A note is a stretch of one pitch with no deep dip in it, less its faint ends."""
    level_db, heard = levels_db(sound, level_window_s(shape)), pitches(sound, shape)
    heard[level_db[: len(heard)] < level_db.max() - _FAINTEST_DB] = np.nan
    offsets = (heard + 0.5) % 1 - 0.5
    keys = np.nan_to_num(np.rint(heard - np.nanmedian([0, *offsets]))).astype(int)
    keys = ndimage.median_filter(keys, 25)
    dips, _ = signal.find_peaks(-level_db, prominence=_PARTING_DIP_DB)
    edges = np.union1d([0, len(keys), *dips], np.flatnonzero(np.diff(keys)) + 1)
    notes = []
    for first, stop in itertools.pairwise(edges):
        if keys[first] and (stop - first) * HOP_S >= _SHORTEST_NOTE_S:
            start_s, stop_s = HOP_S * (first + np.array(sounding_frames(level_db[first:stop])))
            if stop_s - start_s >= _SHORTEST_NOTE_S:
                notes.append(Note(float(start_s), float(stop_s), int(keys[first]), VELOCITY))
    for index in range(len(notes) - 1):
        notes[index : index + 2] = _joined(notes[index], notes[index + 1], level_db)
    return Clip(sound, notes)


def notes_of_lines(data: Path) -> list[Recording]:
    """The longer tongued notes of the fitted phrases, each cut at the dip before it."""
    notes = []
    for clip in map(transcribe, lines_of(data, "trumpet", are_held_out=False)):
        level_db = levels_db(clip.sound)
        for before, note in itertools.pairwise(clip.notes):
            if not before.is_slurred and note.stop_s - note.start_s > _LEAST_ATTACKED_S:
                gap = span(max(before.stop_s, note.start_s - 0.1) - HOP_S, note.start_s + HOP_S)
                start_s = HOP_S * (gap.start + np.argmin(level_db[gap]))
                sound = clip.sound[round(start_s * RATE_HZ) : round(note.stop_s * RATE_HZ)]
                sound = np.pad(sound, (round(LEAD_S * RATE_HZ), 0))
                notes.append(Recording(note.key, VELOCITY, sound, note.start_s - before.stop_s))
    return notes
