"""A score as a song: a track for each part, with a channel for each of its players."""

import operator
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.midi.part_events import ScorePart, part_event
from rtrumpet.files.performance import Performance, Song, SongEvent
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.messages import PROGRAM_CHANGE
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S
from rtrumpet.scores.notation.articulation import Articulation
from rtrumpet.scores.notation.container import read_xml
from rtrumpet.scores.notation.repeats import bar_order
from rtrumpet.scores.notation.staves import read_staves
from rtrumpet.scores.notation.swing import swing_of
from rtrumpet.scores.notation.tempo import Clock
from rtrumpet.scores.notation.timing import JOINED_S, ORNAMENT_S, PlayedNote, played_notes
from rtrumpet.scores.notation.unfolding import PlayedBar, Unfolded, played_bars, unfolded
from rtrumpet.scores.notation.written import Kind, Staff, check_count
from rtrumpet.scores.parts.instruments import MOST_IN_A_PART, SECTION

_CHANNELS = 16


def _ornament_notes(part: Unfolded, clock: Clock) -> float:
    """Estimates how many notes its trills and tremolos add."""
    notes = [note for note in part.notes if note.strokes or "trill-mark" in note.marks]
    starts_s = clock.seconds([note.at for note in notes])
    return (sum(clock.seconds([x.at + x.length for x in notes])) - sum(starts_s)) / ORNAMENT_S


def _left_out(staff: Staff, part: Unfolded, bars: list[PlayedBar]) -> Counter[str]:
    counts, reached = Counter(x.silence for x in part.notes), {bar.written for bar in bars}
    unreached = (bar for index, bar in enumerate(staff.bars) if index not in reached)
    counts["note, in bars that no repeat or jump leads to"] = sum(len(x.notes) for x in unreached)
    del counts[""]
    return +counts


def _unknown(staff: Staff) -> dict[str, tuple[int, str]]:
    found: dict[str, tuple[int, str]] = {}
    for index, bar in enumerate(staff.bars):
        for text in (sign.value for sign in bar.signs if sign.kind is Kind.UNKNOWN):
            found.setdefault(text, (index, bar.number))
    return found


def _lines(notes: Sequence[PlayedNote], divides: bool) -> list[list[PlayedNote]]:
    """The notes of each instrument, and if it `divides`, of each player from the top down.

    Only a player with one note at a time can slur and phrase. Notes that find none stay a chord.
    """
    most = min(MOST_IN_A_PART, _CHANNELS // max(len({note.instrument for note in notes}), 1))
    lines = defaultdict[str | None, list[list[PlayedNote]]](list)
    for note in sorted(notes, key=lambda x: (x.start_s, x.written.voice, -x.pitch)):
        own, voice, free_s = lines[note.instrument], note.written.voice, note.start_s + JOINED_S
        is_full = len(own) >= (most if divides and note.instrument not in (None, SECTION) else 1)
        free = [line for line in own if line[-1].stop_s < free_s]
        if line := next((line for line in free if line[-1].written.voice == voice), None):
            line.append(note)
        elif free or is_full:
            (free or own)[-1].append(note)
        else:
            own.append([note])
    return [line for own in lines.values() for line in own]


def _track(
    number: int, staff: Staff, lines: list[list[PlayedNote]], mapping: ControllerMap
) -> Iterator[SongEvent]:
    """Each is on a port of its own, as a score may have more parts than there are channels."""
    for channel, own in enumerate(lines):
        instrument = own[0].instrument
        opening = [part_event(ScorePart(channel, staff.name, instrument, number))]
        if staff.program is not None and instrument == staff.instrument:
            opening.append(bytes([PROGRAM_CHANGE | channel, staff.program]))
        yield from (SongEvent(0.0, number, number, message) for message in opening)
        for time_s, message in Articulation(mapping, channel).messages(own):
            yield SongEvent(time_s, number, number, message)


def read_score(
    path: Path, track: int | None = None, swings: bool = False, divides: bool = True
) -> Performance:
    staves = read_staves(path, read_xml(path))
    if track and track > len(staves):
        raise RtrumpetError(f"{path} has no track {track}; pick from 1 to {len(staves)}")
    bars = played_bars(staves, bar_order(path, staves))
    check_count(path, len(staves) * len(bars), "bars in all its parts")
    visits = Counter(bar.written for bar in bars)
    written = [(visits[n], bar) for staff in staves for n, bar in enumerate(staff.bars)]
    count = sum(times * len(bar.notes) for times, bar in written)
    check_count(path, count)
    check_count(path, sum(times * len(bar.signs) for times, bar in written), "markings")
    if not count:
        log.warning(f"{path} has no notes, so the result is silent")
    if not bars:
        return Performance((), 0.0, song=Song(lambda: iter(()), {}, is_score=True))

    parts = [unfolded(staff, bars) for staff in staves]
    signs = [sign for part in parts for sign in part.signs]
    clock, swing = Clock(signs, bars), swing_of(signs, swings)
    if not (duration_s := clock.seconds([bars[-1].stop])[0]) <= LONGEST_PERFORMANCE_S:
        raise RtrumpetError(f"{path} lasts over 24 hours; cut it into parts")
    check_count(path, count + sum(_ornament_notes(part, clock) for part in parts))

    events, left_out, mapping = list[SongEvent](), Counter[str](), load_controller_map("score")
    for number, (staff, part) in enumerate(zip(staves, parts, strict=True), 1):
        if track in (None, number):
            notes = played_notes(staff, part, bars, clock, swing)
            events += _track(number, staff, _lines(notes, divides), mapping)
            left_out += _left_out(staff, part, bars)
    events.sort(key=operator.itemgetter(0))
    unknown = {number: _unknown(staff) for number, staff in enumerate(staves, 1)}
    song = Song(lambda: iter(events), left_out, True, unknown, clock.guesses)
    return Performance((), round(max(duration_s, events[-1].time_s if events else 0), 3), song=song)
