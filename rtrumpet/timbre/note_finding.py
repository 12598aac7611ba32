"""Finding the single, steady notes in a recording."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtrumpet.analysis.pitch import track_pitch
from rtrumpet.dsp.pitch import hz_note
from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Floats

_HOP_S = 0.01
_LOWEST_HZ = 35.0  # a little under a tuba's D1
_SILENCE_DB = -75.0
_QUIETEST_NOTE_DB = -45.0  # relative to the loudest in the file
_MOST_APERIODICITY = 0.15
_SMOOTHING_FRAMES = 15
_STEADY_SEMITONES = 0.65  # wide enough for vibrato
_SHORTEST_NOTE_S = 0.3
_GAP_DB = 20.0  # a dip this deep parts two notes of one pitch
_LEAST_STEADY_SHARE = 0.7  # of the sounding frames; speech has far less


class NoteSpan(NamedTuple):
    start: int
    stop: int
    pitch: float  # as a MIDI note


def _levels_db(sound: Floats, rate_hz: int, times_s: Floats) -> Floats:
    from scipy.ndimage import uniform_filter1d

    power = uniform_filter1d((sound - sound.mean()) ** 2, round(3 * _HOP_S * rate_hz))
    at = np.minimum((times_s * rate_hz).astype(int), len(sound) - 1)
    return np.asarray(10 * np.log10(np.maximum(power[at], 1e-20)))


def _steady_runs(pitches: Floats, is_tone: Floats) -> list[range]:
    """Stretches of frames that stay near their own mean pitch."""
    runs, start, total = [], 0, 0.0
    for frame, pitch in enumerate([*np.where(is_tone, pitches, np.nan), np.nan]):
        mean = total / (frame - start) if frame > start else pitch
        if not abs(pitch - mean) < _STEADY_SEMITONES:
            runs.append(range(start, frame))
            start, total = frame + bool(np.isnan(pitch)), 0.0
        total += np.nan_to_num(pitch)
    return [run for run in runs if len(run) * _HOP_S >= _SHORTEST_NOTE_S]


def _rejoin(runs: list[range], pitches: Floats, levels_db: Floats) -> list[range]:
    """One note may be broken by a rough moment or a wobble."""
    notes = runs[:1]
    for run in runs[1:]:
        last = notes[-1]
        is_same = abs(np.median(pitches[run]) - np.median(pitches[last])) < 0.5
        quieter_db = min(np.median(levels_db[last]), np.median(levels_db[run]))
        has_gap = levels_db[last.stop - 1 : run.start + 1].min() < quieter_db - _GAP_DB
        if is_same and not has_gap and (run.start - last.stop) * _HOP_S < _SHORTEST_NOTE_S:
            notes[-1] = range(last.start, run.stop)
        else:
            notes.append(run)
    return notes


def find_notes(sound: Floats, rate_hz: int) -> list[NoteSpan]:
    """Spans that meet in the quietest moments between notes, and so cover the whole sound."""
    from scipy.ndimage import maximum_filter1d, median_filter

    if len(sound) < _SHORTEST_NOTE_S * rate_hz:
        raise RtrumpetError("it is too short; hold each note for a second or more")
    track = track_pitch(sound, rate_hz, _HOP_S, _LOWEST_HZ)
    levels_db = _levels_db(sound, rate_hz, track.times_s)
    if levels_db.max() < _SILENCE_DB:
        raise RtrumpetError("it is silent; record it again")
    nearby_db = maximum_filter1d(levels_db, round(_SHORTEST_NOTE_S / _HOP_S))
    is_sounding = (levels_db > levels_db.max() + _QUIETEST_NOTE_DB) & (
        levels_db > nearby_db - _GAP_DB
    )
    pitches = median_filter(hz_note(np.maximum(track.frequencies_hz, 1)), _SMOOTHING_FRAMES)
    runs = _steady_runs(pitches, is_sounding & (track.aperiodicities < _MOST_APERIODICITY))
    runs = _rejoin(runs, pitches, levels_db)

    is_loud = is_sounding & (levels_db > levels_db.max() - 25)
    if sum(is_loud[run].sum() for run in runs) < _LEAST_STEADY_SHARE * is_loud.sum():
        raise RtrumpetError(
            "it is not steady single notes (speech, a chord or a quick phrase?); "
            "record long notes, one at a time"
        )
    between = [
        first.stop - 1 + int(np.argmin(levels_db[first.stop - 1 : second.start + 1]))
        for first, second in pairwise(runs)
    ]
    edges = [0, *(round(frame * _HOP_S * rate_hz) for frame in between), len(sound)]
    return [
        NoteSpan(start, stop, float(np.median(pitches[run])))
        for (start, stop), run in zip(pairwise(edges), runs, strict=True)
    ]
