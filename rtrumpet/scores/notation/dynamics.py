"""How loud each place of a part is, on the scale of MIDI velocities."""

import bisect
import itertools
import math
import re
from collections.abc import Sequence

from rtrumpet.scores.notation.written import Kind, Sign

_LEVELS = {"ppp": 10, "pp": 20, "p": 36, "mp": 55, "mf": 74, "f": 94, "ff": 114, "fff": 127, "n": 1}
_LEVELS["pf"] = 84  # poco forte
_HAIRPIN_STEP = 24  # where no marking says how far it goes
_WORD_STEP = 16  # of "più f"
_GOAL_QUARTERS = 2.0  # a marking this soon after a hairpin is where it leads
_WORD_QUARTERS = 16.0  # the longest that "cresc." holds without a line
_JUST_BEFORE = 1e-4
_KINDS = (Kind.DYNAMIC, Kind.LEVEL, Kind.LEVEL_STEP, Kind.HAIRPIN, Kind.RETURN)
ACCENT = 26


def _marked_level(signs: list[Sign]) -> float | None:
    """Returns the level that lasts. That of "fp" is the piano, and a number overrules letters."""
    levels: list[float | None] = [None]
    for sign in signs:
        if sign.kind is Kind.DYNAMIC:
            lasting = re.sub(r"^[sr]?f+z?(?=p)", "", sign.value)
            levels.append(_LEVELS.get(re.sub(r"(p{3}|f{3})[pf]+", r"\1", lasting), levels[-1]))
    return next((min(x.value, 127) for x in signs if x.kind is Kind.LEVEL), levels[-1])


class Dynamics:
    def __init__(self, signs: Sequence[Sign]) -> None:
        own = [sign for sign in signs if sign.kind in _KINDS]
        marks = (sign for sign in own if sign.kind is Kind.DYNAMIC)
        self._sudden = {x.at: x.value for x in marks if re.match("[sr]f|f+[zp]", x.value)}
        self._places, self._levels = [-1.0], [float(_LEVELS["mf"])]
        places = ((at, list(group)) for at, group in itertools.groupby(own, lambda x: x.at))
        # A sforzando leaves a hairpin alone.
        changes = [
            (at, here, level)
            for at, here in places
            if (level := _marked_level(here)) or any(x.kind is not Kind.DYNAMIC for x in here)
        ]
        ends = [*changes[1:], (math.inf, [], None)]
        for (at, here, marked), (following, _, goal) in zip(changes, ends, strict=False):
            level = self._levels[-1]
            self._add(at - _JUST_BEFORE, level)
            for sign in here:
                if sign.kind is Kind.RETURN:
                    level = self._level(sign.value - _JUST_BEFORE)
                elif sign.kind is Kind.LEVEL_STEP:
                    level += _WORD_STEP * sign.value
            self._add(at, level := marked or level)
            for sign in [x for x in here if x.kind is Kind.HAIRPIN][-1:]:
                stop = min(sign.stop or at + _WORD_QUARTERS, following)
                is_near = following <= stop + _GOAL_QUARTERS
                if not (goal and is_near and sign.value * (goal - level) > 0):
                    goal = max(level + sign.value * _HAIRPIN_STEP, 4)
                self._add(stop - 2 * _JUST_BEFORE, goal)

    def _add(self, at: float, level: float) -> None:
        self._places.append(max(at, self._places[-1]))
        self._levels.append(min(max(level, 1), 127))

    def _level(self, at: float) -> float:
        index = bisect.bisect(self._places, at)
        if index == len(self._places):
            return self._levels[-1]
        (start, stop), (first, last) = (
            x[index - 1 : index + 1] for x in (self._places, self._levels)
        )
        return first + (last - first) * (at - start) / (stop - start)

    def levels(self, at: float, length: float) -> list[tuple[float, float]]:
        """Shares of a note's length with their levels, to be joined by lines."""
        stop = max(at + length - 3 * _JUST_BEFORE, at)
        inner = self._places[bisect.bisect(self._places, at) : bisect.bisect(self._places, stop)]
        return [((x - at) / (length or 1), self._level(x)) for x in (at, *inner, stop)]

    def accent(self, at: float) -> float:
        """How far a sforzando or a forte-piano starts above the level that it leaves."""
        if (mark := self._sudden.get(at)) is None:
            return 0.0
        return max(_LEVELS["ff" if "ff" in mark else "f"] - self._level(at), ACCENT)
