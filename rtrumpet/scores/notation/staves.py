"""Reading a score's parts, bar by bar, in one pass over its XML.

Libraries for MusicXML keep what is printed, and drop much of what says how it is played.
"""

import bisect
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.scores.notation import directions
from rtrumpet.scores.notation.notes import STEPS, read_note
from rtrumpet.scores.notation.written import Bar, Kind, Sign, Staff, WrittenNote, number
from rtrumpet.scores.parts.instruments import Description, instrument_by_name, instruments_of

_ORDER_OF_SHARPS = "FCGDAEB"
_SPANS = {"notations/slur": "slur", "notations/ornaments/wavy-line": "trill-mark"}
_MOST_COPIED = 256  # beats in a bar, or notes in a beat
_NEAR = 1e-6
_ALL_STAVES = ""


class _Shorthand(NamedTuple):
    """Slashes, or signs that repeat a bar or a beat, from one place of a bar to another."""

    style: Element
    start: float
    stop: float = float("inf")


class _PartReader:
    def __init__(self, repeats_empty_bars: bool) -> None:
        self._repeats_empty_bars, self.guessed_repeats = repeats_empty_bars, 0
        self.bars: list[Bar] = []
        self.semitones = {_ALL_STAVES: 0.0}  # the transposition of each staff
        self._divisions, self._key = 1.0, [0.0] * len(STEPS)
        self._chords = defaultdict[str, list[list[WrittenNote]]](list)  # by voice
        self._spans: dict[tuple[str, ...], int] = {}  # the chord at which each open one starts
        self._shorthands: dict[tuple[str, str], _Shorthand] = {}  # by kind and staff
        self._ended: list[tuple[str, _Shorthand]] = []
        self._transpositions: list[tuple[float, str, float]] = []

    def _read_time(self, time: Element, bar: Bar) -> None:
        counts = [sum(map(number, (x.text or "").split("+"))) for x in time.iterfind("beats")]
        units = [4 / number(x.text, 4) for x in time.iterfind("beat-type")]
        if counts and units and min(*counts, *units) > 0:
            meter = sum(count * unit for count, unit in zip(counts, units, strict=False))
            is_compound = counts[0] % 3 == 0 and (counts[0] > 3 or units[0] < 1)
            bar.meter, bar.beat = meter, units[0] * (3 if is_compound else 1)

    def _read_attribute(self, element: Element, bar: Bar, at: float) -> None:
        staff = element.get("number", _ALL_STAVES)
        if element.tag == "divisions":
            if (divisions := number(element.text, 1)) <= 0:
                raise ValueError(f"a quarter note has {divisions:g} divisions")
            self._divisions = divisions
        elif element.tag == "time":
            self._read_time(element, bar)
        elif element.tag == "key":
            fifths = round(number(element.findtext("fifths")))
            self._key = [(fifths - _ORDER_OF_SHARPS.index(step) + 6) // 7 for step in STEPS]
        elif element.tag == "transpose":
            octaves, steps = (number(element.findtext(x)) for x in ("octave-change", "chromatic"))
            self._transpositions.append((at, staff, 12 * octaves + steps))
            if element.find("double") is not None:
                bar.signs.append(Sign(Kind.UNKNOWN, "doubling at the octave", at))
        elif element.tag == "measure-style":
            for style in element:
                if ended := self._shorthands.pop((style.tag, staff), None):
                    self._ended.append((staff, ended._replace(stop=at)))
                if style.get("type") == "start":
                    self._shorthands[style.tag, staff] = _Shorthand(style, at)

    def _read_spans(self, element: Element, voice: str) -> None:
        """A slur marks all its notes but the last, and a wavy line all of them."""
        chords = self._chords[voice]
        for where, mark in _SPANS.items():
            ends = [
                ((voice, mark, x.get("number", "1")), x.get("type")) for x in element.findall(where)
            ]
            # One span may end on the note at which the next of its number starts.
            for name, end in sorted(ends, key=lambda x: (x[1] == "stop") != (x[0] in self._spans)):
                if end == "start":
                    self._spans[name] = len(chords) - 1
                elif end == "stop" and name in self._spans:
                    for chord in chords[self._spans.pop(name) : len(chords) - (mark == "slur")]:
                        for note in chord:
                            note.marks.add(mark)

    def _add_note(self, element: Element, note: WrittenNote, bar: Bar) -> None:
        chords = self._chords[note.voice]
        if element.find("chord") is not None and chords and chords[-1][0].at == note.at:
            first = chords[-1][0]  # Programs write a chord's marks on its first note.
            note.marks |= first.marks - {"tie", "tied"}
            if first.strokes:
                note.strokes, note.repetitions = first.strokes, first.repetitions
            chords[-1].append(note)
        else:
            chords.append([note])
        if not note.length and element.find("chord") is not None:
            note.marks.add("chord")
        bar.notes.append(note)
        self._read_spans(element, note.voice)

    def _transpose(self, bar: Bar) -> None:
        """By position, since a second voice goes back to before a change in the first."""
        changes = sorted(self._transpositions, key=lambda change: change[0])
        places, states = [change[0] for change in changes], [self.semitones]
        for _, staff, semitones in changes:
            states.append((states[-1] if staff else {}) | {staff: semitones})
        for note in bar.notes:
            state = states[bisect.bisect(places, note.at)]
            note.pitch += state.get(note.staff, state[_ALL_STAVES])
        self.semitones, self._transpositions = states[-1], []

    def _write_out(self, staff: str, shorthand: _Shorthand, bar: Bar) -> None:
        """A file should hold the notes under a sign that repeats them, but many hold a rest."""
        style, start, stop = shorthand
        kept = {voice.text for voice in style.iterfind("except-voice")}

        def within(notes: list[WrittenNote], first: float, last: float) -> list[WrittenNote]:
            own = (x for x in notes if staff in (_ALL_STAVES, x.staff) and x.voice not in kept)
            return [x for x in own if first - _NEAR <= x.at < last - _NEAR]

        if style.tag == "slash":
            for note in within(bar.notes, start, stop):
                note.silence = "slash"
        elif stop <= start or within(bar.notes, start, stop):
            return
        elif style.tag == "measure-repeat":
            if 0 < (back := round(number(style.text, 1))) <= len(self.bars):
                source = self.bars[-back]
                is_whole = not (staff or bar.notes)  # It then shares the list, to save memory.
                bar.notes = source.notes if is_whole else bar.notes + within(source.notes, 0, stop)
                bar.length = max(bar.length, source.length)
            else:
                bar.signs.append(Sign(Kind.UNKNOWN, "repeat sign with no bar before it"))
        else:
            beat = directions.NOTE_LENGTHS.get(style.findtext("slash-type", ""), 0.0)
            beat = directions.dotted(beat, len(style.findall("slash-dot"))) or bar.beat
            source = bar if start or not self.bars else self.bars[-1]
            first = (start or source.length) - beat
            notes = within(source.notes, first, first + beat)[:_MOST_COPIED]
            count = round((min(stop, bar.length or bar.meter) - start) / beat)
            shifts = (start - first + n * beat for n in range(min(count, _MOST_COPIED)))
            bar.notes = bar.notes + [replace(x, at=x.at + by) for by in shifts for x in notes]

    def read(self, measure: Element) -> None:
        bar = Bar(measure.get("number") or str(len(self.bars) + 1))
        bar.is_pickup = not self.bars or measure.get("implicit") == "yes"
        if self.bars:
            bar.meter, bar.beat = self.bars[-1].meter, self.bars[-1].beat
        at = chord_at = 0.0
        alters: dict[int, float] = {}
        for element in measure:
            signs, place = list[Sign](), round(at, 6)
            length = max(number(element.findtext("duration")), 0.0) / self._divisions
            if element.tag == "note":
                length *= element.find("grace") is None
                if element.find("chord") is None:
                    chord_at, at = place, at + length
                note, signs = read_note(element, place := chord_at, length, alters, self._key)
                if note:
                    self._add_note(element, note, bar)
            elif element.tag in ("forward", "backup"):
                at = at + length if element.tag == "forward" else max(at - length, 0.0)
            elif element.tag == "attributes":
                for attribute in element:
                    self._read_attribute(attribute, bar, place)
            elif element.tag == "barline":
                signs = list(directions.barline_signs(element))
            elif element.tag in ("direction", "sound"):
                is_sound = element.tag == "sound"
                signs = (directions.sound_signs if is_sound else directions.direction_signs)(
                    element
                )
                place = round(max(at + directions.offset(element, self._divisions), 0.0), 6)
            bar.signs += (sign._replace(at=place) for sign in signs)
            bar.length = max(bar.length, round(at, 6))
        self._transpose(bar)
        is_empty = measure.find("note") is None and measure.find("forward") is not None
        if is_empty and self._repeats_empty_bars and self.bars and not self._shorthands:
            self._ended.append((_ALL_STAVES, _Shorthand(Element("measure-repeat"), 0.0)))
            self.guessed_repeats += 1
        for staff, shorthand in (*self._ended, *((x[1], y) for x, y in self._shorthands.items())):
            self._write_out(staff, shorthand, bar)
        self._shorthands = {x: y._replace(start=0.0) for x, y in self._shorthands.items()}
        self._ended = []
        bar.signs.sort(key=lambda sign: sign.at)
        self.bars.append(bar)


def _descriptions(entry: Element, semitones: float) -> dict[str, Description]:
    """Of each instrument that a part lists. The part's own name goes with the first."""
    programs = {
        x.get("id"): x.findtext("midi-program", "") for x in entry.iterfind("midi-instrument")
    }
    found: dict[str, Description] = {}
    for listed in entry.findall("score-instrument") or [Element("score-instrument")]:
        names = [listed.findtext("instrument-name", "")]
        names[:0] = [] if found else [entry.findtext("part-name", "")]
        text = programs.get(listed.get("id"), next(iter(programs.values()), "")).strip()
        program = (int(text[:9]) - 1) % 128 if text.isdecimal() else None
        sound = listed.findtext("instrument-sound", "").strip()
        found[listed.get("id", "")] = Description(names, program, sound, round(semitones))
    return found


def _read_bare_names(staff: Staff) -> None:
    """A name without "to" may label a cue, so it counts only for an instrument of this player."""
    signs = (sign for bar in staff.bars for sign in bar.signs)
    own = {staff.instrument, *(x.value for x in signs if x.kind is Kind.INSTRUMENT)} - {None}
    for bar in staff.bars:
        for index, sign in enumerate(bar.signs):
            is_one_word = sign.kind is Kind.UNKNOWN and " " not in sign.value
            if is_one_word and (preset := instrument_by_name(sign.value)) in own:
                bar.signs[index] = sign._replace(kind=Kind.INSTRUMENT, value=preset)


def read_staves(path: Path, root: Element) -> list[Staff]:
    entries = {entry.get("id"): entry for entry in root.iterfind("part-list/score-part")}
    parts: list[tuple[str, dict[str, Description], list[Bar]]] = []
    # These versions write a bar's repeat sign as a bar with neither notes nor rests.
    is_old_musescore = bool(
        re.match(r"MuseScore [123]\.", root.findtext("*/encoding/software", ""))
    )
    guessed_repeats = 0
    for part in root.iterfind("part"):
        reader, entry = (
            _PartReader(is_old_musescore),
            entries.get(part.get("id"), Element("score-part")),
        )
        name, semitones = " ".join(entry.findtext("part-name", "").split()), 0.0
        try:
            for measure in part.iterfind("measure"):
                reader.read(measure)
                semitones = reader.semitones[_ALL_STAVES] if len(reader.bars) == 1 else semitones
        except (ValueError, LookupError, ArithmeticError) as error:
            where = f"in bar {len(reader.bars) + 1} of part {len(parts) + 1}, {error!s:.80}"
            raise RtrumpetError(f"cannot read the score {path}: {where}; export it again") from None
        parts.append((name, _descriptions(entry, semitones), reader.bars))
        guessed_repeats += reader.guessed_repeats
    if guessed_repeats:
        log.info(f"{path}: took MuseScore's empty bars, {guessed_repeats} in all, for repeat signs")
    presets = iter(instruments_of([x for _, listed, _ in parts for x in listed.values()]))
    staves = []
    for name, listed, bars in parts:
        own, first = {x: next(presets) for x in listed}, next(iter(listed.values()))
        name = name or first.names[-1].strip()
        staves.append(Staff(name, next(iter(own.values())), first.program, own, bars))
        _read_bare_names(staves[-1])
    return staves
