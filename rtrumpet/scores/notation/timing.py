"""One part's notes in seconds, with grace notes placed, tremolos written out and ties joined."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from rtrumpet.scores.notation.dynamics import ACCENT, Dynamics
from rtrumpet.scores.notation.swing import Swing, swung_places
from rtrumpet.scores.notation.techniques import Techniques
from rtrumpet.scores.notation.tempo import Clock
from rtrumpet.scores.notation.unfolding import PlayedBar, Unfolded
from rtrumpet.scores.notation.written import Kind, Staff, WrittenNote, timeline

ORNAMENT_S = 0.07  # for each of its notes, and for a grace note
JOINED_S = 0.012  # Notes this near follow each other at once, as a file may round their lengths.
_ACCENTS = {"accent": ACCENT, "strong-accent": 1.4 * ACCENT, "stress": ACCENT / 2}
_FLUTTER_STROKES, _FASTEST_TONGUING_S = 3, 0.065
_LONGEST_TIED_GAP_S = 1.0  # A bar may be shorter in one part than in the others.


@dataclass(slots=True)
class PlayedNote:
    start_s: float
    stop_s: float
    pitch: float  # as it is fingered
    instrument: str | None
    controls: dict[str, float]
    levels: list[tuple[float, float]]  # times and levels, to be joined by lines
    accent: float
    marks: set[str]  # After a tie, these and the next are those of the last note.
    written: WrittenNote
    tied: list["PlayedNote"] = field(default_factory=list)

    @property
    def pieces(self) -> list["PlayedNote"]:
        """The notes that ties join into this one, or else this one alone."""
        return self.tied or [self]

    def tie(self, note: "PlayedNote") -> None:
        if not self.tied:
            self.tied = [replace(self)]
        self.tied.append(note)
        self.stop_s, self.marks, self.written = note.stop_s, note.marks, note.written


Chord = list[PlayedNote]


def _add_marks_in_words(part: Unfolded, notes: list[WrittenNote]) -> None:
    """A word belongs to the note that sounds under it, or else to the next."""
    notes = [note for note in notes if note.length]
    starts = [note.at for note in notes]
    for sign in (sign for sign in part.signs if sign.kind is Kind.MARK):
        index = bisect.bisect(starts, sign.at) - 1
        index += index < 0 or starts[index] + notes[index].length <= sign.at
        for at in starts[index : index + 1]:
            for note in notes[bisect.bisect_left(starts, at) : bisect.bisect(starts, at)]:
                note.marks.add(sign.value)


def _timed(
    staff: Staff, part: Unfolded, bars: list[PlayedBar], clock: Clock, swing: Swing
) -> Iterator[PlayedNote]:
    notes = [note for note in part.notes if not note.silence]
    _add_marks_in_words(part, notes)
    dynamics, techniques = Dynamics(part.signs), Techniques(part)
    changes = (sign for sign in part.signs if sign.kind in (Kind.INSTRUMENT, Kind.RETURN))
    asked = timeline(changes, staff.instrument, lambda _, sign: sign.value)
    names_instruments = len({staff.instruments.get(note.instrument) for note in notes} - {None}) > 1
    times_s = iter(clock.seconds(swung_places(notes, bars, swing)))
    for note, start_s, stop_s in zip(notes, times_s, times_s, strict=True):
        own = staff.instruments.get(note.instrument) if names_instruments else None
        instrument = own or asked(note.at)
        controls, semitones, scale = techniques.of(note, instrument == "horn")
        levels = dynamics.levels(note.at, note.length)
        added = 0.0 if note.level is None else note.level - levels[0][1]
        levels = [(start_s + x * (stop_s - start_s), scale * (y + added)) for x, y in levels]
        accents = [accent for mark, accent in _ACCENTS.items() if mark in note.marks]
        accent = max([dynamics.accent(note.at) if note.length else 0.0, *accents])
        is_held = note.length and round(note.at + note.length, 6) in clock.fermata_ends
        if is_held and "slur" not in note.marks:
            note.marks.add("breath-mark")
        pitch = note.pitch + semitones
        yield PlayedNote(
            start_s, stop_s, pitch, instrument, controls, levels, accent, note.marks, note
        )


def _chords(notes: list[PlayedNote]) -> list[Chord]:
    """The notes are of one voice. Grace notes share their place, but follow each other."""
    chords: list[Chord] = []
    for note in notes:
        last, own = chords[-1][0].written if chords else None, note.written
        is_alike = last and last.at == own.at and bool(last.length) == bool(own.length)
        if is_alike and (own.length or "chord" in note.marks):
            chords[-1].append(note)
        else:
            chords.append([note])
    return chords


def _place_graces(graces: list[Chord], before: Chord, after: Chord) -> None:
    """They end on the beat, unless they are to start on it or nothing can come before it."""
    first, beat_s = graces[0][0], graces[0][0].start_s
    leads_on = bool(after) and after[0].start_s < beat_s + JOINED_S and "closing" not in first.marks
    room_s = (beat_s - before[0].start_s) * 2 / 3 if before else beat_s
    length_s = ORNAMENT_S * len(graces)
    if leads_on and (first.written.stolen or room_s < min(length_s, 2 * ORNAMENT_S) / 2):
        main_s = min(note.stop_s for note in after) - beat_s
        start_s, length_s = beat_s, first.written.stolen * main_s or min(length_s, main_s / 2)
        for note in after:
            note.start_s += length_s
    else:
        length_s = min(length_s, room_s) or length_s
        start_s = max(beat_s - length_s, 0.0)
        for note in before:
            if note.stop_s > start_s:
                note.stop_s = start_s
                note.marks |= set() if leads_on else {"slur"}
    for index, chord in enumerate(graces):
        for note in chord:
            note.start_s = start_s + length_s * index / len(graces)
            note.stop_s = start_s + length_s * (index + 1) / len(graces)
            note.marks |= {"slur"} if leads_on or index + 1 < len(graces) else set()


def _place_all_graces(chords: list[Chord]) -> None:
    def place(chord: Chord) -> float | None:
        return None if chord[0].written.length else chord[0].written.at

    groups = [list(group) for _, group in itertools.groupby(chords, place)]
    for index, group in enumerate(groups):
        if place(group[0]) is not None:
            before = groups[index - 1][-1] if index else []
            after = groups[index + 1][0] if index + 1 < len(groups) else []
            _place_graces(group, before, after)


def _repeated(chords: list[Chord], count: int) -> Iterator[Chord]:
    """Yields one chord so many times, or two in turn, which are then slurred."""
    start_s, stop_s = chords[0][0].start_s, chords[-1][0].stop_s
    step_s, inner = (stop_s - start_s) / count, {"slur"} if len(chords) > 1 else set()
    for index in range(count):
        yield [
            replace(
                note,
                start_s=start_s + index * step_s,
                stop_s=start_s + (index + 1) * step_s,
                accent=note.accent * (index == 0),
                marks=note.marks if index + 1 == count else inner | (note.marks & {"staccato"}),
            )
            for note in chords[index % len(chords)]
        ]


def _with_tremolos(chords: list[Chord]) -> Iterator[Chord]:
    """Three strokes, or more notes than a tongue can play, are flutter tongue."""
    index = 0
    while index < len(chords):
        chord, first = chords[index], chords[index][0]
        pair, count = chords[index : index + 2], first.written.repetitions
        if "tremolo-start" in first.marks and "tremolo-stop" in pair[-1][0].marks:
            most = int((pair[-1][0].stop_s - first.start_s) / _FASTEST_TONGUING_S)
            yield from _repeated(pair, max(min(count, most) // 2 * 2, 2))
            index += 1
        elif count > 1 and not (
            first.written.strokes >= _FLUTTER_STROKES
            or "flutter" in first.controls
            or first.stop_s - first.start_s < count * _FASTEST_TONGUING_S
        ):
            for note in chord:
                note.marks.discard("tie")
            yield from _repeated([chord], count)
        else:
            for note in chord if count else ():
                note.controls["flutter"] = 1.0
            yield chord
        index += 1


def _with_ties(notes: list[PlayedNote]) -> list[PlayedNote]:
    """A tie may lead into another voice, but prefers its own."""
    joined, waiting = [], defaultdict[float, list[PlayedNote]](list)
    for note in notes:
        tied = waiting[note.written.pitch]
        gap_s = _LONGEST_TIED_GAP_S if "tied" in note.marks else JOINED_S
        tied[:] = [x for x in tied[-16:] if x.stop_s > note.start_s - gap_s]
        due = [x for x in tied if x.stop_s < note.start_s + JOINED_S and x.start_s < note.start_s]
        own = (x for x in due if x.written.voice == note.written.voice)
        if first := next(own, due[0] if due else None):
            tied[:] = [x for x in tied if x is not first]
            first.tie(note)
        else:
            joined.append(note)
        if "tie" in note.marks:
            tied.append(first or note)
    return joined


def played_notes(
    staff: Staff, part: Unfolded, bars: list[PlayedBar], clock: Clock, swing: Swing
) -> list[PlayedNote]:
    """Returns them in order of time."""
    voices = defaultdict[str, list[PlayedNote]](list)
    for note in _timed(staff, part, bars, clock, swing):
        voices[note.written.voice].append(note)
    notes: list[PlayedNote] = []
    for chords in map(_chords, voices.values()):
        _place_all_graces(chords)
        notes += itertools.chain.from_iterable(_with_tremolos(chords))
    return _with_ties(sorted(notes, key=lambda note: note.start_s))
