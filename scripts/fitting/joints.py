"""How one note passes into the next: slurs, the tongue, staccato and flutter."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rtrumpet import Preset
from rtrumpet.native.compiler import Floats
from rtrumpet.scores.lines import Note
from rtrumpet.timbre.anatomy import HOP_S
from scripts.fitting.playing import Way, play
from scripts.fitting.recordings import VELOCITY, Clip, levels_db, pitches, span, transcribe
from scripts.fitting.traits import Columns, Trait, columns, compared

_DEEPEST_DB = 20.0  # the room fills any deeper dip
_MOST_NOTES = 16
_FLUTTER_BAND_HZ = (15, 45)
_WAYS: tuple[Way, ...] = ("keys", "file")
Rows = Iterator[dict[str, float]]


def _close_pairs(notes: list[Note]) -> Iterator[tuple[Note, Note, slice]]:
    """Notes that follow at once, and the frames from the middle of one to that of the next."""
    for first, second in itertools.pairwise(notes):
        if second.start_s - first.stop_s < 0.08:
            before_s, after_s = (min((x.stop_s - x.start_s) / 2, 0.12) for x in (first, second))
            yield first, second, span(first.stop_s - before_s, second.start_s + after_s)


def _dip(level_db: Floats) -> dict[str, float]:
    """Below the straight line between the highest points on its two sides."""
    lowest = len(level_db) // 5 + int(np.argmin(level_db[len(level_db) // 5 : -len(level_db) // 5]))
    tops = [np.argmax(level_db[: lowest + 1]), lowest + np.argmax(level_db[lowest:])]
    under_db = np.interp(np.arange(len(level_db)), tops, level_db[tops]) - level_db
    under_db = under_db[tops[0] : tops[1] + 1].clip(0, _DEEPEST_DB)
    return {
        "dip_db": under_db.max(),
        "dip_ms": 1000 * HOP_S * under_db.sum() / max(under_db.max(), 1),
    }


def _tongued(sound: Floats, notes: list[Note]) -> Rows:
    level_db = levels_db(sound)
    return (_dip(level_db[joint]) for _, _, joint in _close_pairs(notes))


def _slurred(sound: Floats, notes: list[Note]) -> Rows:
    level_db, heard = levels_db(sound), pitches(sound)
    for first, second, joint in _close_pairs(notes):
        if first.key != second.key:
            is_there = np.fmin(abs(heard[joint] - first.key), abs(heard[joint] - second.key)) < 0.5
            yield _dip(level_db[joint]) | {"between_ms": 1000 * HOP_S * np.sum(~is_there)}


def _staccato(sound: Floats, notes: list[Note]) -> Rows:
    level_db = levels_db(sound)
    for note in notes:
        own_db = level_db[span(note.start_s - 0.04, note.stop_s + 0.08)]
        loud, heard = (np.flatnonzero(own_db > own_db.max() - x)[[0, -1]] for x in (3, 15))
        rise_ms, fall_ms = 1000 * HOP_S * abs(loud - heard)
        yield {"rise_ms": rise_ms, "fall_ms": fall_ms}


def _flutter(sound: Floats, notes: list[Note]) -> Rows:
    level_db = levels_db(sound, 0.012)
    for note in notes:
        if len(held_db := level_db[span(note.start_s + 0.05, note.stop_s - 0.1)]) * HOP_S > 0.15:
            window = np.hanning(len(held_db))
            swings_db = abs(np.fft.rfft((held_db - held_db.mean()) * window, 4096)) / window.sum()
            rates_hz = np.fft.rfftfreq(4096, HOP_S)
            swings_db *= (rates_hz > _FLUTTER_BAND_HZ[0]) & (rates_hz < _FLUTTER_BAND_HZ[1])
            yield {"rate_hz": rates_hz[swings_db.argmax()], "depth_db": 4 * swings_db.max()}


class Kind(NamedTuple):
    files: tuple[str, ...]
    measure: Callable[[Floats, list[Note]], Rows]


KINDS = {
    "valve slur": Kind(("tremolo_71", "tremolo_76", "tremolo_61"), _slurred),
    "lip slur": Kind(("tremolo_66",), _slurred),  # from the fourth mode to the fifth
    "tongued slur": Kind(("tongued-slur_*", "tenuto_*"), _tongued),
    "double tonguing": Kind(("double-tonguing_*", "triple-tonguing_*"), _tongued),
    "staccato": Kind(("staccato_*",), _staccato),
    "flutter": Kind(("fluttertonguing_*",), _flutter),
}


def _tremolo(sound: Floats) -> list[Note]:
    """Two notes in turn, which change where the pitch passes half way between them."""
    heard = pitches(sound)
    keys = np.rint(np.nanpercentile(heard, [12, 88])).astype(int)
    hops = np.flatnonzero(np.isfinite(heard))
    is_high = np.interp(np.arange(len(heard)), hops, heard[hops]) > keys.mean()
    is_high = ndimage.median_filter(is_high, 21)
    edges = np.flatnonzero(np.diff(is_high)) + 1
    return [
        Note(first * HOP_S, stop * HOP_S, int(keys[int(is_high[first])]), VELOCITY, is_slurred=True)
        for first, stop in itertools.pairwise(edges.tolist())
    ]


def _as_written(clip: Clip, kind: Kind) -> list[Note]:
    """As a score has them: a note that is followed at once lasts until the next."""
    notes = (_tremolo(clip.sound) if kind.measure is _slurred else clip.notes)[1 : _MOST_NOTES + 1]
    for first, second, _ in list(_close_pairs(notes)) if kind.measure is _tongued else ():
        notes[notes.index(first)] = first._replace(stop_s=second.start_s, is_slurred=False)
    return notes


class Joints:
    def __init__(self, folder: Path) -> None:
        self.clips: dict[str, list[Clip]] = {}
        self._real: dict[str, Columns] = {}
        for name, kind in KINDS.items():
            paths = [path for x in kind.files for path in sorted(folder.glob(f"trumpet_{x}.*"))]
            clips = [
                clip._replace(notes=_as_written(clip, kind)) for clip in map(transcribe, paths)
            ]
            self.clips[name] = clips
            self._real[name] = columns(row for x in clips for row in kind.measure(x.sound, x.notes))

    def traits(self, preset: Preset) -> list[Trait]:
        traits = []
        for (name, kind), way in itertools.product(KINDS.items(), _WAYS):
            ours = columns(
                row
                for clip in self.clips[name]
                for row in kind.measure(
                    play(clip.notes, preset, way, name == "flutter"), clip.notes
                )
            )
            traits += compared(f"{name}, {way}", [self._real[name]], ours, self._real[name])
        return traits
