"""Reading one part, bar by bar, in one pass over its XML.

Libraries for MusicXML keep what is printed, and drop much of what says how it is played.
"""

import bisect
from collections import defaultdict
from xml.etree.ElementTree import Element

from rtrumpet.scores.notation import directions
from rtrumpet.scores.notation.notes import STEPS, read_note
from rtrumpet.scores.notation.shorthands import Shorthands
from rtrumpet.scores.notation.written import ALL_STAVES, Bar, Kind, Sign, WrittenNote, number

_ORDER_OF_SHARPS = "FCGDAEB"
_SPANS = {"notations/slur": "slur", "notations/ornaments/wavy-line": "trill-mark"}


def _read_time(time: Element, bar: Bar) -> None:
    counts = [sum(map(number, (x.text or "").split("+"))) for x in time.iterfind("beats")]
    types = [number(x.text, 4) for x in time.iterfind("beat-type")]
    if counts and types and min(*counts, *types) > 0:
        meter = sum(count * (4 / x) for count, x in zip(counts, types, strict=False))
        is_compound = counts[0] % 3 == 0 and (counts[0] > 3 or types[0] > 4)
        bar.meter, bar.beat = meter, 4 / types[0] * (3 if is_compound else 1)
    elif counts or types:
        bar.signs.append(Sign(Kind.UNKNOWN, "time signature"))


class PartReader:
    def __init__(self, repeats_empty_bars: bool) -> None:
        self._repeats_empty_bars, self.guessed_repeats = repeats_empty_bars, 0
        self.bars: list[Bar] = []
        self.semitones = {ALL_STAVES: 0.0}  # the transposition of each staff
        self._divisions, self._key = 0.0, [0.0] * len(STEPS)
        self._chords = defaultdict[str, list[list[WrittenNote]]](list)  # by voice
        # Each open span is kept by its voice, mark and number, with its first chord and bar.
        self._spans: dict[tuple[str, str, str], tuple[int, Bar]] = {}
        self._shorthands = Shorthands()
        self._transpositions: list[tuple[float, str, float]] = []

    def _read_attribute(self, element: Element, bar: Bar, at: float) -> None:
        if element.tag == "divisions":
            if (divisions := number(element.text, 1)) <= 0:
                raise ValueError(f"a quarter note has {divisions:g} divisions")
            self._divisions = divisions
        elif element.tag == "time":
            _read_time(element, bar)
        elif element.tag == "key":
            fifths = round(number(element.findtext("fifths")))
            self._key = [(fifths - _ORDER_OF_SHARPS.index(step) + 6) // 7 for step in STEPS]
        elif element.tag == "transpose":
            octaves, steps = (number(element.findtext(x)) for x in ("octave-change", "chromatic"))
            staff = element.get("number", ALL_STAVES)
            self._transpositions.append((at, staff, 12 * octaves + steps))
            if element.find("double") is not None:
                bar.signs.append(Sign(Kind.UNKNOWN, "doubling at the octave", at))
        elif element.tag == "measure-style":
            self._shorthands.read(element, at)

    def _drop_span(self, name: tuple[str, str, str]) -> None:
        _, bar = self._spans.pop(name)
        if name[1] == "slur":
            bar.signs.append(Sign(Kind.UNKNOWN, "slur with no end in its voice", bar.length))

    def _read_spans(self, element: Element, voice: str, bar: Bar) -> None:
        """A slur marks all its notes but the last, and a wavy line all of them."""
        chords = self._chords[voice]
        for where, mark in _SPANS.items():
            ends = [
                ((voice, mark, x.get("number", "1")), x.get("type")) for x in element.findall(where)
            ]
            # One span may end on the note at which the next of its number starts.
            for name, end in sorted(ends, key=lambda x: (x[1] == "stop") != (x[0] in self._spans)):
                if end == "start":
                    if name in self._spans and self._spans[name][0] < len(chords) - 1:
                        self._drop_span(name)
                    self._spans[name] = len(chords) - 1, bar
                elif end == "stop" and name in self._spans:
                    first, _ = self._spans.pop(name)
                    for chord in chords[first : len(chords) - (mark == "slur")]:
                        for note in chord:
                            note.marks.add(mark)

    def _add_note(self, element: Element, note: WrittenNote, bar: Bar) -> None:
        is_chord = element.find("chord") is not None
        if is_chord and bar.notes and element.find("voice") is None:
            note.voice = bar.notes[-1].voice
        chords = self._chords[note.voice]
        if is_chord and chords and chords[-1][0].at == note.at:
            first = chords[-1][0]  # Programs write a chord's marks on its first note.
            note.marks |= first.marks - {"tie", "tied"}
            if first.strokes:
                note.strokes, note.repetitions = first.strokes, first.repetitions
            chords[-1].append(note)
        else:
            chords.append([note])
        if is_chord and not note.length:
            note.marks.add("chord")
        bar.notes.append(note)
        self._read_spans(element, note.voice, bar)

    def _transpose(self, bar: Bar) -> None:
        """This waits for the bar's end, as a second voice goes back to before a change."""
        changes = sorted(self._transpositions, key=lambda change: change[0])
        places, states = [change[0] for change in changes], [self.semitones]
        for _, staff, semitones in changes:
            states.append((states[-1] if staff else {}) | {staff: semitones})
        for note in bar.notes:
            state = states[bisect.bisect(places, note.at)]
            note.pitch += state.get(note.staff, state[ALL_STAVES])
        self.semitones, self._transpositions = states[-1], []

    def _length(self, element: Element, bar: Bar) -> float:
        duration = max(number(element.findtext("duration")), 0.0)
        if duration and not self._divisions:
            bar.signs.append(Sign(Kind.UNKNOWN, "durations with no divisions"))
            self._divisions = 1.0
        return duration / self._divisions if duration and element.find("grace") is None else 0.0

    def read(self, measure: Element) -> None:
        """Adds to `bars`. Raises ValueError, with the cause, for what cannot be read."""
        bar = Bar(measure.get("number") or str(len(self.bars) + 1))
        bar.is_pickup = not self.bars or measure.get("implicit") == "yes"
        if self.bars:
            bar.meter, bar.beat = self.bars[-1].meter, self.bars[-1].beat
        at = chord_at = 0.0
        alters: dict[int, float] = {}
        for element in measure:
            signs, place = list[Sign](), round(at, 6)
            length = self._length(element, bar)
            if element.tag == "note":
                if element.find("chord") is None:
                    chord_at, at = place, at + length
                place = chord_at
                note, signs = read_note(element, place, length, alters, self._key)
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
                read_signs = directions.sound_signs if is_sound else directions.direction_signs
                signs = read_signs(element)
                place = round(max(at + directions.offset(element, self._divisions or 1), 0.0), 6)
            bar.signs += (sign._replace(at=place) for sign in signs)
            bar.length = max(bar.length, round(at, 6))
        self._transpose(bar)
        is_empty = measure.find("note") is None and measure.find("forward") is not None
        if is_empty and self._repeats_empty_bars and self.bars:
            self.guessed_repeats += self._shorthands.imply_bar_repeat()
        self._shorthands.write_out(bar, self.bars)
        bar.signs.sort(key=lambda sign: sign.at)
        self.bars.append(bar)

    def finish(self) -> None:
        for name in list(self._spans):
            self._drop_span(name)
