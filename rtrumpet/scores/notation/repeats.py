"""The order in which the bars are played: repeats, endings, da capo, dal segno and codas.

It is found from the XML alone, so that a score without end is refused before the long reading.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from rtrumpet.errors import RtrumpetError

MOST_BARS, _MOST_TIMES = 20_000, 100
_WORDS = {
    "dacapo": r"\bd\. ?c\b|da capo",
    "dalsegno": r"\bd\. ?s\b|dal segno",
    "tocoda": r"^(to|al) coda",
    "fine": r"^fine$",
    "coda": r"^coda$",
}
_SIGNS = (*_WORDS, "segno")


@dataclass
class _Bar:
    starts_repeat: bool = False
    times: int = 0  # for which the section that ends here is played
    passes: set[int] = field(default_factory=set)  # in which it is played, if it is in an ending
    signs: set[str] = field(default_factory=set)


def _number(text: str) -> int:
    return int(text) if len(text) < 9 else 10**9


def _read_bar(measure: Element, bar: _Bar, passes: set[int]) -> set[int]:
    """Returns the passes of an ending that goes on into the next bar."""
    for ending in measure.iterfind("barline/ending[@type='start']"):
        passes = set(map(_number, re.findall(r"\d+", ending.get("number", "")))) or {1}
    bar.passes |= passes
    for repeat in measure.iterfind("barline/repeat"):
        if repeat.get("direction") == "forward":
            bar.starts_repeat = True
        else:
            times = repeat.get("times", "")
            bar.times = max(_number(times) if times.isdecimal() else 2, max(passes, default=0) + 1)
    for sound in measure.iter("sound"):
        bar.signs |= {sign for sign in _SIGNS if sound.get(sign, "no") != "no"}
    for direction in measure.iterfind("direction"):
        words = " ".join(x.text or "" for x in direction.iter("words")).strip().lower()
        bar.signs |= {sign for sign, pattern in _WORDS.items() if re.search(pattern, words)}
    bar.signs |= {sign for sign in ("segno", "coda") if measure.find(f".//{sign}") is not None}
    has_end = any(x.get("type") != "start" for x in measure.iterfind("barline/ending"))
    return set() if has_end or bar.times else passes


def _jump_target(bars: list[_Bar], index: int) -> int | None:
    if "dalsegno" in bars[index].signs:
        return next((n for n in range(index, -1, -1) if "segno" in bars[n].signs), 0)
    return 0 if "dacapo" in bars[index].signs else None


def _is_skipped(bars: list[_Bar], index: int, turn: int, has_jumped: bool) -> bool:
    """After a jump back, repeats are not taken again, and so only the last ending is played."""
    passes = bars[index].passes
    if not (passes and has_jumped):
        return bool(passes) and turn not in passes
    while index + 1 < len(bars) and bars[index + 1].passes == passes and not bars[index].times:
        index += 1
    return bars[index].times > 0


def bar_order(path: Path, root: Element) -> list[int]:
    """Each part's signs count for all, as some programs write them in the first alone."""
    parts = [part.findall("measure") for part in root.iterfind("part")]
    bars = [_Bar() for _ in range(max(map(len, parts), default=0))]
    for measures in parts:
        passes: set[int] = set()
        for measure, bar in zip(measures, bars, strict=False):
            passes = _read_bar(measure, bar, passes)
    if any(bar.times > _MOST_TIMES for bar in bars):
        raise RtrumpetError(f"{path} repeats a section over {_MOST_TIMES} times; repeat it less")
    codas = [n for n, bar in enumerate(bars) if "coda" in bar.signs]

    order, jumps, index, start, turn = list[int](), set[int](), 0, 0, 1
    while index < len(bars):
        bar, following = bars[index], index + 1
        has_left_endings = index > start and bars[index - 1].passes and not bar.passes
        if (bar.starts_repeat and index != start) or has_left_endings:
            start, turn = index, 1
        if _is_skipped(bars, index, turn, bool(jumps)):
            index = following
            continue
        order.append(index)
        if len(order) > MOST_BARS:
            raise RtrumpetError(f"{path} has over {MOST_BARS} bars to play; cut it, or repeat less")
        leaves_for_coda = "tocoda" in bar.signs or (len(codas) > 1 and index == codas[0])
        if turn < bar.times and not jumps:
            following, turn = start, turn + 1
        elif jumps and "fine" in bar.signs:
            break
        elif jumps and leaves_for_coda and codas and codas[-1] > index:
            following, start, turn, jumps = codas[-1], codas[-1], 1, set()
        elif index not in jumps and (target := _jump_target(bars, index)) is not None:
            following, jumps = target, jumps | {index}
        elif bar.times and not bar.passes:
            start, turn = following, 1
        index = following
    return order
