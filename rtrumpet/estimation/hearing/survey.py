"""The notes of a whole recording, found with a look ahead (D'haes 2004, 5.7.2)."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rtrumpet.estimation.hearing.input_buffer import (
    InputBuffer,
    completes_hop,
    most_hops,
    prepare_input_buffer,
)
from rtrumpet.estimation.hearing.noise_floor import HUM_CONFIRM_S
from rtrumpet.estimation.hearing.note_detector import (
    NoteDetector,
    detect_hop,
    is_confident,
    prepare_detector,
)
from rtrumpet.estimation.hearing.pitch.path import PATH_HOPS
from rtrumpet.estimation.hearing.pitch.tracker import (
    Observation,
    PitchTracker,
    observe,
    prepare_tracker,
    track_hop,
)
from rtrumpet.estimation.hearing.signal import HOP_S, HOP_SAMPLES, RATE_HZ
from rtrumpet.estimation.options import Options
from rtrumpet.native.compiler import Record, Samples, entry_point

_HOPS_PER_FRAME = 2
FRAME_SAMPLES = _HOPS_PER_FRAME * HOP_SAMPLES
FRAME_S = FRAME_SAMPLES / RATE_HZ
_LOOK_AHEAD_HOPS = PATH_HOPS - 1
_SHORTEST_NOTE_FRAMES = round(0.024 / FRAME_S)
_LONGEST_ONSET_FRAMES = round(0.06 / FRAME_S)
_ONSET_RANGE_DB, _MASKED_SHARE = 25.0, 0.5


class DetectedFrame(Record):
    """What the note detector reported for one frame."""

    is_sounding: bool
    is_attack: bool
    is_leap: bool
    has_pitch: bool
    is_confident: bool
    is_hum: bool
    pitch: np.float32
    level_db: np.float32
    damping_db: np.float32  # of the room's tail
    age_s: np.float32  # of the player's note, which a room may have masked at first


class Note(NamedTuple):
    """A note's span in frames. It may glide through several pitches."""

    start: int
    stop: int
    is_tongued: bool


class _Listener(Record):
    input_buffer: InputBuffer
    tracker: PitchTracker
    heard: Observation
    detector: NoteDetector


@entry_point(nogil=True)
def _detect_block(listener: _Listener, samples: Samples, hops: Any) -> int:
    count, detector = 0, listener.detector
    for sample in samples:
        if completes_hop(listener.input_buffer, sample):
            track_hop(listener.tracker, listener.input_buffer.hop)
            observe(listener.tracker, _LOOK_AHEAD_HOPS, listener.heard)
            detect_hop(detector, listener.heard)
            hop = hops[count]
            hop.is_sounding = detector.is_sounding
            hop.is_attack = detector.is_attack
            hop.is_leap = detector.is_leap
            hop.has_pitch = detector.unpitched_s == 0
            hop.age_s = listener.heard.age_s
            hop.is_confident = is_confident(detector)
            hop.damping_db = detector.damping_db
            hop.pitch = detector.pitch
            hop.level_db = detector.level_db
            hop.is_hum = detector.noise_floor.humming_s == HUM_CONFIRM_S
            count += 1
    return count


def detect_frames(blocks: Iterable[Samples], rate_hz: int, options: Options) -> Any:
    """A table of `DetectedFrame`. Row n is at n * FRAME_S, as the detector lags by a frame."""
    listener, pieces = _Listener.zeroed(), []
    prepare_input_buffer(listener.input_buffer, rate_hz)
    prepare_tracker(listener.tracker, options.pitch_range)
    prepare_detector(listener.detector, options.gate_db)
    silence = np.zeros(round((4 * FRAME_S + _LOOK_AHEAD_HOPS * HOP_S) * rate_hz), np.float32)
    for source in (blocks, [silence]):
        for block in source:
            hops = DetectedFrame.table(most_hops(len(block), rate_hz))
            pieces.append(hops[: _detect_block(listener, block, hops)])
    hops = np.concatenate(pieces).view(np.recarray)[_LOOK_AHEAD_HOPS:]
    frames = hops[1::_HOPS_PER_FRAME].copy()
    for event in ("is_attack", "is_leap"):
        frames[event] |= hops[event][::_HOPS_PER_FRAME][: len(frames)]
    return frames


def _raw_notes(detected: Any) -> list[Note]:
    is_start = detected.is_sounding & (detected.is_attack | detected.is_leap)
    edges = np.append(np.flatnonzero(is_start | ~detected.is_sounding), len(detected))
    starts = np.flatnonzero(is_start)
    stops = edges[np.searchsorted(edges, starts, "right")]
    return list(map(Note, starts.tolist(), stops.tolist(), detected.is_attack[starts].tolist()))


def _without_strays(detected: Any, notes: list[Note]) -> Iterator[Note]:
    is_tongued = False
    for note in notes:
        if detected.is_hum[note.stop - 1 : note.stop + 1].any():
            detected.is_sounding[note.start : note.stop] = False
        elif note.stop - note.start < _SHORTEST_NOTE_FRAMES:
            detected.has_pitch[note.start : note.stop] = False
            is_tongued |= note.is_tongued
        else:
            yield note._replace(is_tongued=note.is_tongued or is_tongued)
            is_tongued = False


def find_notes(detected: Any) -> list[Note]:
    """Cut the frames into notes, each of which starts where its level began to rise.

    Frames without a pitch of their own get one by interpolation, in place.
    """
    notes: list[Note] = []
    levels_db, has_pitch, is_sounding = detected.level_db, detected.has_pitch, detected.is_sounding
    for note in list(_without_strays(detected, _raw_notes(detected))):
        last = notes[-1] if notes else None
        earliest = max(note.start - _LONGEST_ONSET_FRAMES, last.start + 1 if last else 0)
        start = note.start
        while start > earliest and (note.is_tongued or not has_pitch[start - 1]):
            start -= 1
        before_db = levels_db[start : note.start + 1]
        faint_db = levels_db[note.start : note.stop].max() - _ONSET_RANGE_DB
        start = note.start - int(np.argmin(np.maximum(before_db, faint_db)[::-1]))
        if last and detected.is_leap[note.start] and is_sounding[note.start - 1]:
            masked = int(_MASKED_SHARE * detected.age_s[note.start] / FRAME_S)
            start = max(min(start, note.start - masked), earliest)
        is_joined = last is not None and bool(is_sounding[last.stop : start].all())
        if last and is_joined:
            notes[-1] = last._replace(stop=start)
        has_pitch[start : note.start] = False
        detected.pitch[start : note.start] = detected.pitch[note.start]
        detected.damping_db[start : note.start + 1] = 0
        notes.append(Note(start, note.stop, note.is_tongued or not is_joined))
    for start, stop, _ in notes:
        if len(pitched := start + np.flatnonzero(has_pitch[start:stop])):
            detected.pitch[start:stop] = np.interp(
                np.arange(start, stop), pitched, detected.pitch[pitched]
            )
    return notes
