"""What to play in each frame of a recording: its octave, fingering, tube and tongue."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from rtrumpet.estimation.estimator import RELEASE_S, SETTLED_S
from rtrumpet.estimation.hearing.register import BEND_MARGIN, START_MARGIN, within_range
from rtrumpet.estimation.hearing.survey import FRAME_S, Note
from rtrumpet.estimation.lookup.conditional import lip_reach, nearest_row
from rtrumpet.estimation.lookup.data_set import PEDAL_NOTES, ROWS, DataSet
from rtrumpet.native.compiler import Floats, Record
from rtrumpet.tuning.calibration import BEND_REACH_SEMITONES

_OUTLYING_PERCENT = 5
_SMOOTHING_FRAMES = round(0.1 / FRAME_S) | 1
_MEDIUM_EFFORT = 0.5
SETTLED_FRAMES = round(SETTLED_S / FRAME_S)


class Mark(Record):
    """One frame."""

    is_sounding: bool
    is_attack: bool
    is_jump: bool
    is_settled: bool
    row: np.int32
    heard_pitch: np.float32
    shift_semitones: np.float32
    slide_semitones: np.float32
    tongue: np.float32


class _Stretch(NamedTuple):
    """A part of a note that stays near one semitone."""

    frames: slice
    row: int
    semitones: int  # from the row's note
    bends: Floats  # the low, middle and high ones, from that semitone


def _octaves_into_range(data: DataSet, pitches: Floats) -> int:
    """The middle of them must lie in the range, and nearly all where its ends can be bent to."""
    heights = np.percentile(
        pitches - data.lowest_note, [_OUTLYING_PERCENT, 50, 100 - _OUTLYING_PERCENT]
    )
    margins = np.array([BEND_MARGIN, START_MARGIN, BEND_MARGIN])
    least, most = np.ceil((-margins - heights) / 12), np.floor((ROWS - 1 + margins - heights) / 12)
    return int(max(min(0, most.min()), least.max()))


def _finger(data: DataSet, marks: Any, note: Note) -> list[_Stretch]:
    from scipy.ndimage import median_filter

    frames, stretches, row = slice(note.start, note.stop), [], None
    pitches = (marks.heard_pitch[frames] + marks.shift_semitones[frames]).astype(float)
    semitones = np.rint(median_filter(pitches, _SMOOTHING_FRAMES)).astype(int)
    edges = [0, *(np.flatnonzero(np.diff(semitones)) + 1), len(pitches)]
    for start, stop in itertools.pairwise(edges):
        frames, semitone = slice(note.start + start, note.start + stop), int(semitones[start])
        steady = pitches[min(start + SETTLED_FRAMES, (start + stop) // 2) : stop]
        octaves = within_range(float(np.median(steady) - data.lowest_note), 0, BEND_MARGIN)
        marks.shift_semitones[frames] += 12 * octaves
        height = semitone + 12 * octaves - data.lowest_note
        if row is None or abs(height - row) >= BEND_REACH_SEMITONES:
            row = nearest_row(data, float(data.lowest_note + height))
            marks.is_jump[frames.start] = True
        bends = np.percentile(steady - semitone, [_OUTLYING_PERCENT, 50, 100 - _OUTLYING_PERCENT])
        stretches.append(_Stretch(frames, row, height - row, bends))
    return stretches


def _tune(data: DataSet, marks: Any, stretches: list[_Stretch]) -> None:
    """Each tube takes the median tuning of its notes (eq. 5.21), and gives way only to a note
    that the lips could not then play."""
    lengths_m = data.calibration.tube_lengths_m[PEDAL_NOTES:]
    by_tube: dict[float, list[_Stretch]] = {}
    for stretch in stretches:
        length_m = lengths_m[stretch.row] * 2 ** (-stretch.semitones / 12)
        by_tube.setdefault(round(length_m, 3), []).append(stretch)
    for group in by_tube.values():
        durations = [stretch.frames.stop - stretch.frames.start for stretch in group]
        tuning = np.median(np.repeat([stretch.bends[1] for stretch in group], durations))
        for frames, row, semitones, (low, _, high) in group:
            down, up = lip_reach(data, row, _MEDIUM_EFFORT)
            marks.row[frames] = row
            marks.slide_semitones[frames] = semitones + min(max(tuning, high - up), low - down)


def write_score(data: DataSet, heard: Any, notes: list[Note], transposition: float) -> Any:
    """A table of `Mark`. A voice that lies outside the range is moved into it as a whole."""
    marks = Mark.table(len(heard))
    marks.heard_pitch, marks.tongue = heard.pitch, 1.0
    closing = np.arange(1, round(RELEASE_S / FRAME_S)) * FRAME_S / RELEASE_S
    for start, stop, is_tongued in notes:
        marks.is_sounding[start:stop], marks.tongue[start:stop] = True, 0.0
        marks.is_settled[start + SETTLED_FRAMES : stop] = True
        marks.tongue[stop : stop + len(closing)] = closing[: len(marks) - stop]
        if is_tongued:
            marks.is_attack[start] = True
            marks.tongue[max(start - 1, 0) : start] = 1.0
    if notes:
        pitches = heard.pitch[marks.is_sounding] + transposition
        marks.shift_semitones = transposition + 12 * _octaves_into_range(data, pitches)
        _tune(data, marks, [stretch for note in notes for stretch in _finger(data, marks, note)])
    return marks
