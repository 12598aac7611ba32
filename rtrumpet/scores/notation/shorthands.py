"""Slashes, and the signs that repeat a bar or a beat.

A file should hold the notes under a sign that repeats them, but many hold a rest.
"""

import math
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rtrumpet.scores.notation.directions import note_length
from rtrumpet.scores.notation.written import ALL_STAVES, Bar, Kind, Sign, WrittenNote, number

_MOST_COPIED = 256  # beats in a bar, or notes in a beat
_NEAR = 1e-6


class _Shorthand(NamedTuple):
    style: Element
    staff: str = ALL_STAVES
    start: float = 0.0
    stop: float = math.inf

    def notes(self, bar: Bar, start: float, stop: float) -> list[WrittenNote]:
        """Returns those in the staff and the voices that it is meant for."""
        kept = {voice.text for voice in self.style.iterfind("except-voice")}
        own = (x for x in bar.notes if self.staff in (ALL_STAVES, x.staff) and x.voice not in kept)
        return [x for x in own if start - _NEAR <= x.at < stop - _NEAR]


def _repeat_bar(shorthand: _Shorthand, bar: Bar, earlier: list[Bar]) -> None:
    if 0 < (back := round(number(shorthand.style.text, 1))) <= len(earlier):
        bar.notes += shorthand.notes(earlier[-back], 0, shorthand.stop)
        bar.length = max(bar.length, earlier[-back].length)
    else:
        bar.signs.append(Sign(Kind.UNKNOWN, "repeat sign with no bar before it"))


def _repeat_beat(shorthand: _Shorthand, bar: Bar, earlier: list[Bar]) -> None:
    style, _, start, stop = shorthand
    beat = note_length(style, "slash-type", "slash-dot") or bar.beat
    source = bar if start or not earlier else earlier[-1]
    first = (start or source.length or source.meter) - beat
    notes = shorthand.notes(source, first, first + beat)[:_MOST_COPIED]
    count = round(min((min(stop, bar.length or bar.meter) - start) / beat, _MOST_COPIED))
    shifts = (start - first + n * beat for n in range(count))
    bar.notes += [replace(x, at=x.at + by) for by in shifts for x in notes]


def _write_out(shorthand: _Shorthand, bar: Bar, earlier: list[Bar]) -> None:
    under = {id(note) for note in shorthand.notes(bar, shorthand.start, shorthand.stop)}
    if shorthand.style.tag == "slash":  # A repeated bar shares its notes with the one before.
        bar.notes = [replace(x, silence="slash") if id(x) in under else x for x in bar.notes]
    elif shorthand.start < shorthand.stop and not under:
        repeat = _repeat_bar if shorthand.style.tag == "measure-repeat" else _repeat_beat
        repeat(shorthand, bar, earlier)


class Shorthands:
    """Each holds in its part from bar to bar, until it is stopped."""

    def __init__(self) -> None:
        self._open: dict[tuple[str, str], _Shorthand] = {}  # by kind and staff
        self._ended: list[_Shorthand] = []

    def read(self, measure_style: Element, at: float) -> None:
        staff = measure_style.get("number", ALL_STAVES)
        for style in measure_style:
            if ended := self._open.pop((style.tag, staff), None):
                self._ended.append(ended._replace(stop=at))
            if style.get("type") == "start":
                self._open[style.tag, staff] = _Shorthand(style, staff, at)

    def imply_bar_repeat(self) -> bool:
        """Repeats the last bar and returns True, unless a sign already holds."""
        if not self._open:
            self._ended.append(_Shorthand(Element("measure-repeat")))
        return not self._open

    def write_out(self, bar: Bar, earlier: list[Bar]) -> None:
        """Call this at the end of each bar."""
        for shorthand in (*self._ended, *self._open.values()):
            _write_out(shorthand, bar, earlier)
        self._open = {key: x._replace(start=0.0) for key, x in self._open.items()}
        self._ended = []
