"""Level, brightness and pitch within the notes of real phrases, played again from bare notes."""

import functools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy import signal

from rtrumpet import Preset, load_preset
from rtrumpet.dsp.pitch import note_hz, note_number
from rtrumpet.native.compiler import Floats
from rtrumpet.preset import with_value
from rtrumpet.scores.lines import Note
from rtrumpet.timbre.anatomy import HOP_S, contours
from scripts.fitting.playing import RATE_HZ, Way, play
from scripts.fitting.recordings import (
    LEAD_S,
    PRESETS,
    VELOCITY,
    Clip,
    level_window_s,
    levels_db,
    span,
    transcribe,
    with_notes,
)

_MARGIN_WINDOWS = 3.2
_FLOOR_DB = 30.0
_HOPS = 5  # in a point of a shape
_PERIODS = 6
_DARK_HARMONICS = 3
_DECIMATION = 3
_CENTS_PER_DB, _FARTHEST_CENTS = 10.0, 50.0  # A pitch that is further off is the next note's.
_USUAL_INTERVALS = range(12, 37, 3)  # above the fundamental
_MOST_NOTES = 24  # of a recording


def _shapes_db(sound: Floats, notes: list[Note], shape: str) -> list[Floats]:
    """For each note, [level, brightness and pitch, point], each less its average."""
    level_db, rate_hz = levels_db(sound, 1.25 * level_window_s(shape)), RATE_HZ // _DECIMATION
    low_band, shapes = signal.resample_poly(sound, 1, _DECIMATION), []
    hop = round(_HOPS * HOP_S * rate_hz)
    for note in notes:
        hops = np.arange(len(level_db))[span(note.start_s, note.stop_s)][::_HOPS]
        half = round(_PERIODS / 2 * rate_hz / note_hz(note.key))
        frames = low_band[
            np.add.outer(np.rint(hops * HOP_S * rate_hz).astype(int), range(-half, half))
        ]
        power = abs(np.fft.rfft(frames * np.blackman(2 * half))) ** 2 + 1e-16
        edges = _PERIODS // 2 + _PERIODS * np.array([0, _DARK_HARMONICS])
        dark, bright = np.add.reduceat(power, edges, axis=1).T
        own_db = level_db[hops].clip(level_db[hops].max() - _FLOOR_DB)
        both_db = np.array([own_db, 10 * np.log10(bright / dark)])
        own = low_band[round(hops[0] * HOP_S * rate_hz) - half :][: len(hops) * hop + 2 * half]
        cents = contours(own, rate_hz, note_hz(note.key)).cents[round(half / rate_hz / HOP_S) :]
        cents = cents[::_HOPS][: len(hops)]
        cents = (cents - np.median(cents)).clip(-_FARTHEST_CENTS, _FARTHEST_CENTS)
        shapes.append(np.vstack([both_db - both_db.mean(axis=1)[:, None], cents / _CENTS_PER_DB]))
    return shapes


def _whole_notes(clip: Clip, shape: str) -> list[Note]:
    margin_s = _MARGIN_WINDOWS * level_window_s(shape)
    last_s = len(clip.sound) / RATE_HZ - margin_s
    return [note for note in clip.notes if note.start_s > margin_s and note.stop_s < last_s]


@functools.cache
def _speaking_samples(shape: str) -> int:
    """How long after its key a note is written down as starting."""
    preset = load_preset(PRESETS[shape])
    keys = note_number(preset.tube.fundamental) + np.array(_USUAL_INTERVALS)
    sounds = (play([Note(LEAD_S, 1.0, int(key), VELOCITY)], preset, "breath") for key in keys)
    starts_s = [with_notes(sound, shape).notes[0].start_s for sound in sounds]
    return round(max(np.median(starts_s) - LEAD_S, 0) * RATE_HZ)


class Phrases:
    def __init__(self, paths: Iterable[Path], shape: str = "trumpet") -> None:
        clips = (transcribe(path, shape) for path in sorted(paths))
        self.clips = [x._replace(notes=x.notes[:_MOST_NOTES]) for x in clips if x.notes]
        self._shape = shape
        self._real = self._shapes_db(clip.sound for clip in self.clips)

    def _shapes_db(self, sounds: Iterable[Floats]) -> list[Floats]:
        return [
            note_db
            for clip, sound in zip(self.clips, sounds, strict=True)
            for note_db in _shapes_db(sound, _whole_notes(clip, self._shape), self._shape)
        ]

    def differences_db(self, preset: Preset, way: Way) -> list[Floats]:
        """For each note, [level, brightness and pitch, point]."""
        late = 0
        if self._shape != "trumpet":
            # The breath is not to copy their room, nor to make up for the time that a tube takes.
            preset, late = with_value(preset, "room.kind", "studio"), _speaking_samples(self._shape)
        played = self._shapes_db(play(clip.notes, preset, way)[late:] for clip in self.clips)
        return list(map(np.subtract, played, self._real))

    def summary(self, preset: Preset, way: Way = "file") -> str:
        """The mean errors, in which each note counts alike."""
        errors = [abs(x).mean(axis=1) for x in self.differences_db(preset, way)]
        level_db, brightness_db, pitch_db = np.mean(errors, axis=0)
        return (
            f"{len(errors)} notes, level {level_db:.2f} dB, brightness {brightness_db:.2f} dB, "
            f"pitch {_CENTS_PER_DB * pitch_db:.1f} cents"
        )
