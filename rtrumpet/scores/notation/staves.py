"""What a score says, as plain records. This file alone knows music21, which does the reading.

Positions and lengths count quarter notes from the start of the score as it is written.
"""

import bisect
import itertools
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement

from music21 import key
from music21.musicxml.xmlToM21 import MusicXMLImporter

from rtrumpet.errors import RtrumpetError

# What only the eye needs. Without it the reading is quicker, and a part is never split in two.
_LAYOUT = {
    *("print", "harmony", "lyric", "beam", "stem", "staff", "staves", "clef", "staff-details"),
    *("credit", "defaults", "part-group", "octave-shift", "transpose", "measure-style", "barline"),
}
_NOT_PLAYED = {"Scoop", "Plop", "Schleifer", "ArpeggioMark"}


@dataclass
class WrittenNote:
    at: float
    length: float  # 0 for a grace note
    key: int  # as it sounds
    voice: str
    marks: set[str]  # music21's names for its articulations and ornaments, and those of `_span`
    neighbours: tuple[int, int]  # the next notes of the key below and above


class Hairpin(NamedTuple):
    start: float
    stop: float
    direction: int


@dataclass
class Staff:
    name: str
    instrument: str
    program: int | None
    notes: list[WrittenNote] = field(default_factory=list)
    dynamics: list[tuple[float, str]] = field(default_factory=list)
    hairpins: list[Hairpin] = field(default_factory=list)
    words: list[tuple[float, str]] = field(default_factory=list)


class Score(NamedTuple):
    staves: list[Staff]
    bar_lines: list[float]  # with the end of the last bar
    tempi: list[tuple[float, float]]  # in quarter notes a minute
    fermatas: list[tuple[float, float]]  # from and to
    left_out: Counter[str]


def _transpositions(part: Element) -> Iterator[int]:
    """For each bar. music21 would drop the octaves, and transpose some instruments unasked."""
    semitones = 0
    for measure in part.iterfind("measure"):
        for change in measure.iterfind("attributes/transpose"):
            octaves = int(change.findtext("octave-change") or 0)
            semitones = round(float(change.findtext("chromatic") or 0)) + 12 * octaves
        yield semitones


def _simplify(root: Element) -> None:
    for parent in root.iter():
        parent[:] = [child for child in parent if child.tag not in _LAYOUT]
    for measure in root.iter("measure"):
        for note in measure.findall("note"):
            if note.find("cue") is not None:  # another player's notes
                note[:] = [Element("rest"), *(x for x in note if x.tag not in ("pitch", "cue"))]
            for dynamics in note.findall("notations/dynamics"):  # which music21 passes over
                direction = Element("direction")
                SubElement(direction, "direction-type").append(dynamics)
                measure.insert(list(measure).index(note), direction)


def _neighbours(pitch: Any, signature: Any, marked: Any) -> tuple[int, int]:
    """`marked` is the accidental of an ornament."""
    keys = []
    for step in (-1, 1):
        other = type(pitch)()
        other.diatonicNoteNum = pitch.diatonicNoteNum + step
        other.accidental = marked or signature.accidentalByStep(other.step)
        keys.append(round(other.ps - pitch.ps))
    return keys[0], keys[1]


def _notes_of(element: Any, at: float, semitones: int, signature: Any) -> Iterator[WrittenNote]:
    marks = {type(x).__name__ for x in (*element.articulations, *element.expressions)}
    marked = next(filter(None, (getattr(x, "accidental", None) for x in element.expressions)), None)
    for note in element.notes if element.isChord else [element]:
        if hasattr(note, "pitch"):
            is_tied = note.tie is not None and note.tie.type in ("start", "continue")
            steps = _neighbours(note.pitch, signature, marked) if element.expressions else (-2, 2)
            number, voice = round(note.pitch.ps) + semitones, str(element.activeSite.id)
            voice = voice if "Voice" in element.activeSite.classes else "1"
            own = marks | ({"Tie"} if is_tied else set())
            yield WrittenNote(at, float(element.quarterLength), number, voice, own, steps)


def _span(
    staff: Staff, spanner: Any, places: dict[int, tuple[float, float, list[WrittenNote]]]
) -> None:
    """A slur marks all its notes but the last, and a glissando its first."""
    first, last = (places.get(id(x)) for x in (spanner.getFirst(), spanner.getLast()))
    if not (first and last):
        return
    kind = type(spanner).__name__
    if kind in ("Crescendo", "Diminuendo"):
        staff.hairpins.append(Hairpin(first[0], last[1], 1 if kind == "Crescendo" else -1))
    elif kind == "Slur" and first[2]:
        start, stop = (
            bisect.bisect_left(staff.notes, x[0], key=lambda n: n.at) for x in (first, last)
        )
        for note in staff.notes[start:stop]:
            note.marks |= {kind} if note.voice == first[2][0].voice else set()
    elif kind in ("Glissando", "TrillExtension"):
        for note in first[2]:
            note.marks.add(kind.removesuffix("Extension"))


def _read_part(score: Score, staff: Staff, part: Any, transpositions: list[int]) -> dict[int, Any]:
    """Returns where each of its elements starts and stops, with its notes."""
    signature, places = key.KeySignature(0), {}
    bars = zip(part.getElementsByClass("Measure"), score.bar_lines, transpositions, strict=False)
    for measure, bar_line, semitones in bars:
        for element in measure.recurse():
            at, notes = bar_line + float(element.getOffsetInHierarchy(measure)), []
            stop, kinds = at + float(element.quarterLength), element.classSet
            if "KeySignature" in kinds:
                signature = element
            elif "Dynamic" in kinds:
                staff.dynamics.append((at, str(element.value)))
            elif "TextExpression" in kinds:
                staff.words.append((at, str(element.content)))
            elif "MetronomeMark" in kinds and (element.numberSounding or element.number):
                score.tempi.append((at, float(element.getQuarterBPM())))
            elif "GeneralNote" in kinds:
                if any("Fermata" in x.classSet for x in element.expressions):
                    score.fermatas.append((at, stop))
                notes = [] if element.isRest else list(_notes_of(element, at, semitones, signature))
                score.left_out["drum note"] += not (notes or element.isRest)
                staff.notes += notes
            places[id(element)] = at, stop, notes
    staff.notes.sort(key=lambda note: note.at)
    return places


def _read(root: Element) -> Score:
    parts = {part.get("id"): part for part in root.iterfind("part")}
    entries = {entry.get("id"): entry for entry in root.iterfind("part-list/score-part")}
    transpositions = [list(_transpositions(parts[name])) for name in parts if name in entries]
    _simplify(root)
    parsed = MusicXMLImporter().xmlRootToScore(root)
    lengths = (
        [float(x.quarterLength) for x in part.getElementsByClass("Measure")]
        for part in parsed.parts
    )
    longest = map(max, itertools.zip_longest(*lengths, fillvalue=0.0))
    score = Score([], [0.0, *itertools.accumulate(longest)], [], [], Counter())
    named = (entries[name] for name in parts if name in entries)
    for entry, part, semitones in zip(named, parsed.parts, transpositions, strict=True):
        program = entry.findtext("midi-instrument/midi-program", "").strip()
        names = (entry.findtext(x, "") for x in ("part-name", "score-instrument/instrument-name"))
        staff = Staff(
            next(names), next(names), (int(program) - 1) % 128 if program.isdecimal() else None
        )
        places = _read_part(score, staff, part, semitones)
        for spanner in (*part.spanners, *parsed.spanners):
            _span(staff, spanner, places)
        score.left_out["ornament"] += sum(bool(note.marks & _NOT_PLAYED) for note in staff.notes)
        score.staves.append(staff)
    return score


def read_staves(path: Path, root: Element) -> Score:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(root)
    except MemoryError:
        raise
    except Exception as error:  # the library has no one kind for a score that makes no sense
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise RtrumpetError(f"cannot read the score {path}: {cause}; export it again") from None
