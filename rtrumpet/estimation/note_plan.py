"""What to play in each frame of a recording: its octave, fingering, tube and tongue."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rtrumpet.estimation.estimator import RELEASE_S, SETTLED_S
from rtrumpet.estimation.hearing.register import (
    MIDI_NOTES,
    PHRASE_REST_S,
    SLIDE_MARGIN,
    SOLOIST_RANGE_DB,
    SUSTAINED_S,
    best_octaves,
    octaves_within_range,
)
from rtrumpet.estimation.hearing.survey import FRAME_S, Note
from rtrumpet.estimation.lookup.conditional import lip_reach, nearest_row
from rtrumpet.estimation.lookup.data_set import DataSet
from rtrumpet.native.compiler import Floats, Record
from rtrumpet.tuning.calibration import Calibration, tuned_reach
from rtrumpet.tuning.fingering import BEND_REACH_SEMITONES

_OUTLYING_PERCENT = 5
_SMOOTHING_FRAMES = round(0.1 / FRAME_S) | 1
_LEAST_TRUSTED_SHARE = 0.2
_MEDIUM_EFFORT = 0.5
SETTLED_FRAMES = round(SETTLED_S / FRAME_S)


class PlannedFrame(Record):
    """What to play in one frame."""

    is_sounding: bool
    is_attack: bool
    is_jump: bool
    is_settled: bool
    row: np.int32
    input_pitch: np.float32
    octaves: np.int8
    shift_semitones: np.float32  # the octaves and the transposition
    damping_db: np.float32
    slide_semitones: np.float32
    tongue: np.float32


class _NoteSegment(NamedTuple):
    """A part of a note that stays near one semitone."""

    frames: slice
    row: int
    semitones: int  # from the row's note
    bends: Floats  # the low, middle and high ones, from that semitone


def _sustained_pitches(detected: Any, notes: list[Note]) -> Floats:
    """Those of the louder frames that can be trusted, or else of all the louder ones."""
    frames = np.concatenate([np.arange(note.start, note.stop) for note in notes])
    ages_s = FRAME_S * np.concatenate([np.arange(note.stop - note.start) for note in notes])
    levels_db = detected.level_db[frames]
    is_loud = levels_db > np.percentile(levels_db, 100 - _OUTLYING_PERCENT) - SOLOIST_RANGE_DB
    is_trusted = is_loud & (ages_s > SUSTAINED_S) & detected.is_confident[frames]
    is_enough = is_trusted.sum() > _LEAST_TRUSTED_SHARE * is_loud.sum()
    return np.asarray(detected.pitch[frames[is_trusted if is_enough else is_loud]], float)


def _phrases(notes: list[Note]) -> Iterator[list[Note]]:
    first = 0
    for index, (last, note) in enumerate(itertools.pairwise(notes), 1):
        if (note.start - last.stop) * FRAME_S > PHRASE_REST_S:
            yield notes[first:index]
            first = index
    yield notes[first:]


def _choose_octaves(
    plan: Any, detected: Any, notes: list[Note], table: Calibration, transposition: float
) -> None:
    """One octave for the whole recording, except for a phrase that would lie out of range."""
    pitches = np.rint(_sustained_pitches(detected, notes)).astype(int)
    counts = np.bincount(pitches, minlength=MIDI_NOTES).astype(float)
    lowest_pitch = float(table.lowest_note - transposition)
    usual = best_octaves(counts, lowest_pitch, table.pedal_notes, table.notes, 0)
    for phrase in _phrases(notes):
        octaves, heights = usual, _sustained_pitches(detected, phrase) - lowest_pitch
        for height in np.percentile(heights, [25, 75]):
            octaves = octaves_within_range(
                float(height), table.notes, octaves, BEND_REACH_SEMITONES
            )
        plan.octaves[phrase[0].start : phrase[-1].stop] = octaves


def _choose_fingerings(data: DataSet, plan: Any, note: Note) -> list[_NoteSegment]:
    from scipy.ndimage import median_filter

    frames, segments, row, table = slice(note.start, note.stop), [], None, data.calibration
    pitches = (plan.input_pitch[frames] + plan.shift_semitones[frames]).astype(float)
    semitones = np.rint(median_filter(pitches, _SMOOTHING_FRAMES)).astype(int)
    edges = [0, *(np.flatnonzero(np.diff(semitones)) + 1), len(pitches)]
    for start, stop in itertools.pairwise(edges):
        frames, semitone = slice(note.start + start, note.start + stop), int(semitones[start])
        steady = pitches[min(start + SETTLED_FRAMES, (start + stop) // 2) : stop]
        middle = float(np.median(steady) - data.lowest_note)
        octaves = octaves_within_range(middle, table.notes, 0, SLIDE_MARGIN)
        plan.shift_semitones[frames] += 12 * octaves
        height = semitone + 12 * octaves - data.lowest_note
        if row is None or abs(height - row) >= tuned_reach(
            table.reaches_semitones[row], height - row
        ):
            row = nearest_row(data, float(data.lowest_note + height))
            plan.is_jump[frames.start] = True
        bends = np.percentile(steady - semitone, [_OUTLYING_PERCENT, 50, 100 - _OUTLYING_PERCENT])
        segments.append(_NoteSegment(frames, row, height - row, bends))
    return segments


def _tune_tubes(data: DataSet, plan: Any, segments: list[_NoteSegment]) -> None:
    """Give each tube the median tuning of its notes (eq. 5.21).

    A note that the lips could not then reach gets a tuning of its own.
    """
    lengths_m = data.calibration.tube_lengths_m
    by_tube: dict[float, list[_NoteSegment]] = {}
    for segment in segments:
        length_m = lengths_m[segment.row] * 2 ** (-segment.semitones / 12)
        by_tube.setdefault(round(length_m, 3), []).append(segment)
    for group in by_tube.values():
        durations = [segment.frames.stop - segment.frames.start for segment in group]
        tuning = np.median(np.repeat([segment.bends[1] for segment in group], durations))
        for frames, row, semitones, (low, _, high) in group:
            down, up = lip_reach(data, row, _MEDIUM_EFFORT)
            plan.row[frames] = row
            plan.slide_semitones[frames] = semitones + min(max(tuning, high - up), low - down)


def plan_notes(
    data: DataSet, detected: Any, notes: list[Note], transposition: float, octaves: int | None
) -> Any:
    """A table of `PlannedFrame`. A voice outside the range is moved into it as a whole."""
    plan = PlannedFrame.table(len(detected))
    plan.input_pitch, plan.damping_db, plan.tongue = detected.pitch, detected.damping_db, 1.0
    closing = np.arange(1, round(RELEASE_S / FRAME_S)) * FRAME_S / RELEASE_S
    for start, stop, is_tongued in notes:
        plan.is_sounding[start:stop], plan.tongue[start:stop] = True, 0.0
        plan.is_settled[start + SETTLED_FRAMES : stop] = True
        plan.tongue[stop : stop + len(closing)] = closing[: len(plan) - stop]
        if is_tongued:
            plan.is_attack[start] = True
            plan.tongue[max(start - 1, 0) : start] = 1.0
    if notes:
        if octaves is None:
            _choose_octaves(plan, detected, notes, data.calibration, transposition)
        else:
            plan.octaves = octaves
        plan.shift_semitones = transposition + 12.0 * plan.octaves
        _tune_tubes(
            data,
            plan,
            [segment for note in notes for segment in _choose_fingerings(data, plan, note)],
        )
    return plan
