"""A score as a song: its bars in the order of playing, and a track for each part."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.midi.reader import INSTRUMENT_NAME, TRACK_NAME
from rtrumpet.files.performance import Performance, Song, SongEvent
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.midi.messages import PROGRAM_CHANGE
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S
from rtrumpet.scores.notation.articulation import LEVEL_STEP_S, Articulation, PlayedNote
from rtrumpet.scores.notation.container import read_xml
from rtrumpet.scores.notation.dynamics import ACCENT, Dynamics
from rtrumpet.scores.notation.repeats import bar_order
from rtrumpet.scores.notation.staves import Score, Staff, WrittenNote, read_staves
from rtrumpet.scores.notation.techniques import technique_changes
from rtrumpet.scores.notation.tempo import clock
from rtrumpet.scores.parts.instruments import instrument_of

_MOST_NOTES = 500_000
_ACCENTS = {"Accent": ACCENT, "StrongAccent": 1.4 * ACCENT, "Stress": ACCENT / 2}
_TECHNIQUE_MARKS = {"Tremolo": "flutter", "Shake": "shake"}
_SAME_TIME_S = 1e-4


class _Timing(NamedTuple):
    seconds: Callable[[float], float]  # as written
    bars: list[tuple[int, float]]  # as played, each with how much later than written that is
    duration_s: float


def _timing(score: Score, order: list[int]) -> _Timing:
    seconds, bars, now_s = clock(score), [], 0.0
    for bar in (bar for bar in order if bar + 1 < len(score.bar_lines)):
        start_s, stop_s = map(seconds, score.bar_lines[bar : bar + 2])
        bars.append((bar, now_s - start_s))
        now_s += stop_s - start_s
    return _Timing(seconds, bars, now_s)


def _as_played(staff: Staff, score: Score, timing: _Timing) -> Iterator[PlayedNote]:
    """A stopped note is fingered a semitone lower, and on other brass a cross is the plunger."""
    dynamics, changes = Dynamics(staff), technique_changes(staff)
    closed = "hand" if instrument_of(staff.name, staff.program) == "horn" else "plunger"
    by_bar, graces = defaultdict[int, list[WrittenNote]](list), defaultdict[str, list[int]](list)
    for note in sorted(staff.notes, key=lambda x: (x.at, x.length > 0, x.voice, -x.key * x.length)):
        by_bar[bisect.bisect(score.bar_lines, note.at + 1e-6) - 1].append(note)
    for bar, delay_s in timing.bars:
        for note in by_bar[bar]:
            if note.length == 0:
                graces[note.voice].append(note.key)
                continue
            start_s, stop_s = timing.seconds(note.at), timing.seconds(note.at + note.length)
            steps = max(round((stop_s - start_s) / LEVEL_STEP_S), 1)
            used = set(changes[bisect.bisect(changes, note.at, key=lambda x: x[0]) - 1][1])
            used |= {name for mark, name in _TECHNIQUE_MARKS.items() if mark in note.marks}
            used |= {closed} if "Stopped" in note.marks else set()
            used -= {"hand", "plunger"} if "OpenString" in note.marks else set()
            accents = (accent for mark, accent in _ACCENTS.items() if mark in note.marks)
            lowered = int("hand" in used)
            yield PlayedNote(
                start_s + delay_s,
                stop_s + delay_s,
                note.key - lowered,
                note.voice,
                set(note.marks),
                note.neighbours,
                frozenset(used),
                dynamics.levels(note.at + note.length * np.arange(steps) / steps),
                max([dynamics.accent(note.at), *accents]),
                tuple(key - lowered for key in graces.pop(note.voice, ())),
            )


def _with_ties(notes: Iterator[PlayedNote]) -> list[PlayedNote]:
    joined, waiting = [], dict[int, PlayedNote]()
    for note in notes:
        first = waiting.pop(note.key, None)
        if first and abs(first.stop_s - note.start_s) < _SAME_TIME_S:
            ornaments = {mark for mark in first.marks if "Trill" in mark}
            first.stop_s, first.marks = note.stop_s, note.marks | ornaments
            first.levels, note = np.append(first.levels, note.levels), first
        else:
            joined.append(note)
        if "Tie" in note.marks:
            waiting[note.key] = note
    return joined


def _track(number: int, staff: Staff, notes: list[PlayedNote]) -> Iterator[SongEvent]:
    """Each is on a port of its own, as a score may have more parts than there are channels."""
    opening = [TRACK_NAME + staff.name.encode(), INSTRUMENT_NAME + staff.instrument.encode()]
    opening += [] if staff.program is None else [bytes([PROGRAM_CHANGE, staff.program])]
    played = Articulation(load_controller_map("score")).messages(notes)
    for time_s, message in itertools.chain(((0.0, message) for message in opening), played):
        yield SongEvent(float(time_s), number, number, message)


def read_score(path: Path, track: int | None = None) -> Performance:
    root = read_xml(path)
    order, score = bar_order(path, root), read_staves(path, root)
    timing, count = _timing(score, order), sum(len(staff.notes) for staff in score.staves)
    if not timing.duration_s <= LONGEST_PERFORMANCE_S:
        raise RtrumpetError(f"{path} lasts over 24 hours; cut it into parts")
    if count * len(order) / len(score.bar_lines) > _MOST_NOTES:
        raise RtrumpetError(f"{path} has over {_MOST_NOTES} notes to play; cut it, or repeat less")
    staves = {number: x for number, x in enumerate(score.staves, 1) if track in (None, number)}
    if track and not staves:
        raise RtrumpetError(f"{path} has no track {track}; pick from 1 to {len(score.staves)}")
    if not count:
        log.warning(f"{path} has no notes, so the result is silent")
    tracks = (_track(n, x, _with_ties(_as_played(x, score, timing))) for n, x in staves.items())
    events = sorted(itertools.chain(*tracks), key=lambda event: event.time_s)
    duration_s = max(timing.duration_s, events[-1].time_s if events else 0.0)
    return Performance(
        (), duration_s, song=Song(lambda: iter(events), score.left_out, is_score=True)
    )
