"""A score written out in the order of playing. Positions then count from the start of the piece."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rtrumpet.scores.notation.repeats import Visit
from rtrumpet.scores.notation.written import LAST_TIME, Bar, Kind, Sign, Staff, WrittenNote

_ROUNDING = 0.04  # The durations of tuplets may miss their bar's length by this much.


class PlayedBar(NamedTuple):
    written: int  # its place among the bars as they are written
    number: str
    start: float
    stop: float
    downbeat: float  # which lies before the start of a pickup
    beat: float
    passes: frozenset[int]  # its turn, with LAST_TIME if it is that
    ends_section: bool


class Unfolded(NamedTuple):
    notes: list[WrittenNote]
    signs: list[Sign]


def _length(bars: list[Bar]) -> float:
    """`bars` are one bar of each part. A whole-bar rest may have any duration, or none."""
    meter, is_pickup = bars[0].meter, bars[0].is_pickup
    sounding = max((bar.length for bar in bars if bar.notes), default=0.0)
    resting = max((min(bar.length, meter) for bar in bars if not bar.notes), default=0.0)
    length = (sounding if is_pickup and sounding else max(sounding, resting)) or meter
    return meter if abs(length - meter) < _ROUNDING else length


def played_bars(staves: Sequence[Staff], order: list[Visit]) -> list[PlayedBar]:
    columns: dict[int, list[Bar]] = {}
    for staff in staves:
        for index, bar in enumerate(staff.bars):
            columns.setdefault(index, []).append(bar)
    lengths = {index: _length(bars) for index, bars in columns.items()}
    last_visits = {visit.bar: place for place, visit in enumerate(order)}
    played, start = [], 0.0
    for place, (index, turn, ends_section) in enumerate(order):
        bar, stop = columns[index][0], round(start + lengths[index], 6)
        is_upbeat = bar.is_pickup or lengths[index - 1] + lengths[index] == bar.meter
        downbeat = min(stop - bar.meter, start) if is_upbeat else start
        passes = frozenset({turn, LAST_TIME} if last_visits[index] == place else {turn})
        played.append(
            PlayedBar(index, bar.number, start, stop, downbeat, bar.beat, passes, ends_section)
        )
        start = stop
    return played


def _signs(staff: Staff, bars: list[PlayedBar]) -> list[Sign]:
    signs: list[Sign] = []
    lines: dict[str, list[int]] = {}  # the signs whose lines have not ended
    first_starts: dict[int, float] = {}

    def end_line(name: str, at: float) -> None:
        for place in lines.pop(name, ()):
            signs[place] = signs[place]._replace(stop=at)

    for before, bar in zip([None, *bars], bars, strict=False):
        if before and bar.written <= before.written and bar.written in first_starts:
            for name in list(lines):
                end_line(name, bar.start)
            signs.append(Sign(Kind.RETURN, first_starts[bar.written], bar.start))
        first_starts.setdefault(bar.written, bar.start)
        for sign in staff.bars[bar.written].signs if bar.written < len(staff.bars) else ():
            at = min(round(bar.start + sign.at, 6), bar.stop)
            if sign.kind is Kind.LINE_END:
                end_line(sign.line, at)
            elif not sign.passes or sign.passes & bar.passes:
                if sign.line:
                    others = [x for x in lines.get(sign.line, ()) if signs[x].at == at]
                    lines[sign.line] = [*others, len(signs)]
                signs.append(sign._replace(at=at))
    return signs


def _notes(staff: Staff, bars: list[PlayedBar]) -> Iterator[WrittenNote]:
    """Words such as "2nd time only" hold to the end of their repeat."""
    visits, resting = Counter(bar.written for bar in bars), frozenset[int]()
    for before, bar in zip([None, *bars], bars, strict=False):
        if before and (before.ends_section or bar.written != before.written + 1):
            resting = frozenset()
        written = staff.bars[bar.written] if bar.written < len(staff.bars) else Bar("")
        is_repeated = visits[bar.written] > 1
        tacets = [x for x in written.signs[::-1] if x.kind is Kind.TACET and is_repeated]
        mains = {(note.voice, note.at) for note in written.notes if note.length}
        for note in sorted(written.notes, key=lambda note: (note.at, note.length > 0)):
            while tacets and tacets[-1].at <= note.at:
                resting = tacets.pop().value
            note = replace(note, marks=set(note.marks))
            if (note.voice, note.at) not in mains:
                note.marks.add("closing")
            if resting & bar.passes or (note.passes and not note.passes & bar.passes):
                note.silence = note.silence or "note, marked for another time through"
            note.at = round(bar.start + note.at, 6)
            yield note
        resting = tacets[0].value if tacets else resting


def unfolded(staff: Staff, bars: list[PlayedBar]) -> Unfolded:
    return Unfolded(list(_notes(staff, bars)), _signs(staff, bars))
