"""The order in which the bars are played: repeats, endings, da capo, dal segno and codas."""

import bisect
import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.scores.notation.written import MOST_TIMES, Kind, Sign, Staff

MOST_BARS = 20_000
_STARTS = (Kind.REPEAT_START, Kind.SEGNO)


class Visit(NamedTuple):
    bar: int
    turn: int  # which time through it is
    ends_section: bool


class _Ending(NamedTuple):
    passes: frozenset[int]
    stop: int  # the bar after it
    section: int
    is_last: bool  # The music goes on from it, and no other ending follows.


@dataclass
class _Bar:
    number: str = ""
    signs: dict[Kind, Sign] = field(default_factory=dict)
    section: int = 0  # the bar to which a repeat sign here goes back
    times: int = 0  # for which the section that ends here is played
    ending: _Ending | None = None  # if one starts here

    @property
    def jump(self) -> Sign | None:
        return self.signs.get(Kind.DAL_SEGNO, self.signs.get(Kind.DA_CAPO))


def _merged(staves: Sequence[Staff]) -> list[_Bar]:
    """Each part's signs count for all, as some programs write them in the first alone."""
    bars = [_Bar() for _ in range(max((len(staff.bars) for staff in staves), default=0))]
    for staff in staves:
        for index, bar in enumerate(staff.bars):
            bars[index].number = bars[index].number or bar.number
            for sign in bar.signs:
                # What starts on a bar's last line starts the next.
                is_next = sign.kind in _STARTS and sign.at >= bar.length > 0
                signs = bars[min(index + is_next, len(bars) - 1)].signs
                if sign.kind not in signs or not signs[sign.kind].value:
                    signs[sign.kind] = sign
    return bars


def _ending_stop(bars: list[_Bar], first: int, is_first: bool) -> int:
    """A bracket may be drawn shorter than its ending, which then runs on to its repeat sign."""
    drawn = None
    for index in range(first, len(bars)):
        signs, following = bars[index].signs, bars[min(index + 1, len(bars) - 1)].signs
        if index > first and (Kind.ENDING in signs or Kind.REPEAT_START in signs):
            is_another = Kind.ENDING in signs and 1 not in signs[Kind.ENDING].value
            return index if is_another else drawn or index
        if Kind.REPEAT_END in signs:
            is_followed = Kind.ENDING in following and 1 not in following[Kind.ENDING].value
            return index + 1 if is_first or is_followed or not drawn else drawn
        drawn = drawn or (index + 1 if Kind.ENDING_STOP in signs else None)
    return drawn or first + 1


def _find_sections(bars: list[_Bar]) -> None:
    """A repeat with no sign at its start goes back to the end of the one before, or to the coda."""
    section, ending, stated_times = 0, None, 2
    for index, bar in enumerate(bars):
        before = ending if ending and ending.stop == index else None
        if sign := bar.signs.get(Kind.ENDING):
            passes = sign.value or frozenset({max(before.passes) + 1 if before else 1})
            if 1 in passes and Kind.REPEAT_START in bar.signs:
                section = index
            stop = _ending_stop(bars, index, 1 in passes)
            after = bars[stop].signs.get(Kind.ENDING) if stop < len(bars) else None
            goes_on = Kind.REPEAT_END not in bars[stop - 1].signs or (
                1 not in passes and Kind.REPEAT_START in bar.signs
            )
            bar.ending = ending = _Ending(passes, stop, section, goes_on and not after)
        elif (before and section == before.section) or (
            Kind.CODA in bar.signs and bars[index - 1].jump
        ):
            section = index
        if Kind.REPEAT_START in bar.signs:
            section, stated_times = index, 2
        if Kind.TIMES in bar.signs:
            stated_times = bar.signs[Kind.TIMES].value
        bar.section = section
        if sign := bar.signs.get(Kind.REPEAT_END):
            if ending and index < ending.stop and ending.section == section:
                bar.times = max(ending.passes) + 1
            else:
                bar.times, section = max(sign.value or stated_times, 1), index + 1
            stated_times = 2


class _Targets:
    """The bars that have one kind of sign, such as the segni."""

    def __init__(self, bars: list[_Bar], kind: Kind) -> None:
        self.all = [index for index, bar in enumerate(bars) if kind in bar.signs]
        self._named = defaultdict[str, list[int]](list)
        for index in self.all:
            self._named[bars[index].signs[kind].value].append(index)

    def find(self, name: str, after: int, step: int) -> int | None:
        """The nearest one of that name, or else of any. `step` is -1 for backwards, or 0."""
        for places in (self._named[name] if name else [], self.all):
            if 0 <= (place := bisect.bisect(places, after) + step) < len(places):
                return places[place]
        return None


def _add_implied_to_coda(bars: list[_Bar]) -> None:
    """Of two coda signs with a jump between them and no "to coda", the first means that."""
    if any(Kind.TO_CODA in bar.signs for bar in bars):
        return
    codas = [index for index, bar in enumerate(bars) if Kind.CODA in bar.signs]
    for first, second in itertools.pairwise(codas):
        if any(bar.jump for bar in bars[first:second]):
            bars[first].signs[Kind.TO_CODA] = bars[first].signs.pop(Kind.CODA)
            return


def _warn_of_missing_targets(path: Path, bars: list[_Bar]) -> None:
    for jump, target, step, problem in (
        (Kind.DAL_SEGNO, Kind.SEGNO, -1, 'no segno before "D.S.", which is played as "D.C."'),
        (Kind.TO_CODA, Kind.CODA, 0, 'no coda after "To Coda", which is passed over'),
    ):
        targets = _Targets(bars, target)
        if lost := [x for x in _Targets(bars, jump).all if targets.find("", x, step) is None]:
            log.warning(f"{path}: bar {bars[lost[0]].number[:12]} has {problem}; add the sign")


class _Route:
    """A player's way through the bars. After a jump back, only the last ending is played."""

    def __init__(self, bars: list[_Bar]) -> None:
        self._bars, self._visits, self._repeats = bars, Counter[int](), Counter[int]()
        self._segni, self._codas = _Targets(bars, Kind.SEGNO), _Targets(bars, Kind.CODA)
        self._fines, self._final_barlines = (
            _Targets(bars, x) for x in (Kind.FINE, Kind.FINAL_BARLINE)
        )
        self._jumped_from: int | None = None
        self._taken: set[int] = set()
        self._has_jumps = any(bar.jump for bar in bars)
        self._times = {bar.section: bar.times for bar in bars if bar.times}
        self._repeated_again = {
            bar.section for bar in bars if bar.times and Kind.REPEAT_AFTER_JUMP in bar.signs
        }

    def _takes_repeats(self, section: int) -> bool:
        if self._jumped_from is None or section in self._repeated_again:
            return True
        return Kind.REPEAT_AFTER_JUMP in self._bars[self._jumped_from].signs

    def skips(self, ending: _Ending) -> bool:
        is_due = self._repeats[ending.section] + 1 in ending.passes
        return not (ending.is_last or (is_due and self._takes_repeats(ending.section)))

    def visit(self, index: int) -> Visit:
        self._visits[index] += 1
        bar = self._bars[index]
        turn = self._repeats[bar.section] + 1
        if not self._takes_repeats(bar.section):  # It is then played as on its last time through.
            turn = self._times.get(bar.section, self._visits[index])
        following = self._bars[min(index + 1, len(self._bars) - 1)]
        return Visit(index, turn, following.section != bar.section)

    def _coda(self, index: int, sign: Sign) -> int | None:
        """Of several codas, a jump leads to the first that follows it."""
        origin = self._jumped_from
        coda = self._codas.find(sign.value, index, 0)
        if sign.passes or not self._has_jumps:
            return coda if self._visits[index] in (sign.passes or {2}) else None
        if origin is None:
            return None
        due = self._codas.find("", origin, 0)
        if coda is not None and coda <= origin:
            return coda if due is None else due
        return coda if coda == due else None

    def _start_of_movement(self, index: int) -> int:
        """A file may hold several. The one with this jump starts before its Fine, if it has one."""
        fine = self._fines.find("", index, -1) or 0
        end = self._final_barlines.find("", fine - 1, -1)
        return 0 if end is None else end + 1

    def following(self, index: int) -> int:
        bar, signs = self._bars[index], self._bars[index].signs
        to_coda, jump = signs.get(Kind.TO_CODA), bar.jump
        if self._repeats[bar.section] + 1 < bar.times and self._takes_repeats(bar.section):
            self._repeats[bar.section] += 1
            return bar.section
        if to_coda and (coda := self._coda(index, to_coda)) is not None:
            self._jumped_from = None
            return coda
        if Kind.FINE in signs and self._jumped_from is not None:
            end = self._final_barlines.find("", max(self._jumped_from, index) - 1, 0)
            self._jumped_from = None
            return len(self._bars) if end is None else end + 1  # where the next movement starts
        if jump and (
            self._visits[index] in jump.passes if jump.passes else index not in self._taken
        ):
            self._jumped_from = index
            self._taken.add(index)
            self._repeats.clear()
            segno = self._segni.find(jump.value, index, -1) if Kind.DAL_SEGNO in signs else None
            return self._start_of_movement(index) if segno is None else segno
        if self._jumped_from is not None and index >= self._jumped_from:
            self._jumped_from = None
        return index + 1


def bar_order(path: Path, staves: Sequence[Staff]) -> list[Visit]:
    bars = _merged(staves)
    _find_sections(bars)
    _add_implied_to_coda(bars)
    if any(bar.times > MOST_TIMES for bar in bars):
        raise RtrumpetError(f"{path} repeats a section over {MOST_TIMES} times; repeat it less")
    _warn_of_missing_targets(path, bars)
    route, order, index = _Route(bars), list[Visit](), 0
    while index < len(bars):
        if (ending := bars[index].ending) and route.skips(ending):
            index = ending.stop
            continue
        order.append(route.visit(index))
        if len(order) > MOST_BARS:
            raise RtrumpetError(f"{path} has over {MOST_BARS} bars to play; cut it, or repeat less")
        index = route.following(index)
    return order
