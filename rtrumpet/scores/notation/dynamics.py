"""How loud each place of a part is, on the scale of MIDI velocities."""

import bisect
import re

import numpy as np

from rtrumpet.native.compiler import Floats
from rtrumpet.scores.notation.staves import Hairpin, Staff

_LEVELS = {"ppp": 10, "pp": 20, "p": 36, "mp": 55, "mf": 74, "f": 94, "ff": 114, "fff": 127, "n": 1}
_HAIRPIN_STEP = 24  # where no marking says how far it goes
_GOAL_QUARTERS = 2.0  # a marking this soon after a hairpin is where it leads
_WORD_QUARTERS = 16.0  # the longest that a word such as "cresc." holds
_WORDS = {r"\bcresc": 1, r"\b(decresc|dim(\b|in)|morendo|smorz)": -1}
_JUST_BEFORE = 1e-4
ACCENT = 26


def _level(mark: str) -> int | None:
    """Of a marking that lasts. That of "fp" and "sfp" is the piano."""
    lasting = re.sub(r"^s?f+z?(?=p)", "", mark)
    return _LEVELS.get(re.sub(r"(p{3}|f{3})[pf]+", r"\1", lasting))


class Dynamics:
    def __init__(self, staff: Staff) -> None:
        marks = {at: float(x) for at, mark in staff.dynamics if (x := _level(mark))}
        self._sudden = {at: mark for at, mark in staff.dynamics if re.match("[sr]f|fz|f+p", mark)}
        places, hairpins = sorted(marks), {x.start: x for x in staff.hairpins}
        for at, text in staff.words:
            for pattern, direction in _WORDS.items():
                if re.search(pattern, text.lower()):
                    hairpins.setdefault(at, Hairpin(at, at + _WORD_QUARTERS, direction))

        changes, points = sorted({*marks, *hairpins}), [(-1.0, float(_LEVELS["mf"]))]
        for at, following in zip(changes, [*changes[1:], np.inf], strict=False):
            level = marks.get(at, points[-1][1])
            points += [(at - _JUST_BEFORE, points[-1][1]), (at, level)]
            if hairpin := hairpins.get(at):
                stop, goal = min(hairpin.stop, following), level + hairpin.direction * _HAIRPIN_STEP
                if (index := bisect.bisect(places, at)) < len(places):
                    leads_on = hairpin.direction * (marks[places[index]] - level) > 0
                    is_next = places[index] == following and following <= stop + _GOAL_QUARTERS
                    goal = marks[places[index]] if leads_on and is_next else goal
                points.append((max(stop - 2 * _JUST_BEFORE, at), min(max(goal, 4), 127)))
        self._places, self._levels = np.array(points).T

    def levels(self, places: Floats) -> Floats:
        return np.asarray(np.interp(places, self._places, self._levels))

    def accent(self, at: float) -> float:
        """How far a sforzando or a forte-piano starts above the level that it leaves."""
        if (mark := self._sudden.get(at)) is None:
            return 0.0
        loud = _LEVELS["ff" if "ff" in mark else "f"]
        return max(loud - float(self.levels(np.array([at]))[0]), ACCENT)
