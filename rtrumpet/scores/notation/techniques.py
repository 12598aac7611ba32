"""The mute and the effects with which each note of a part is played."""

import bisect
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from rtrumpet.model.hand import HALF_STOPPED
from rtrumpet.scores.notation.unfolding import Unfolded
from rtrumpet.scores.notation.written import Kind, Sign, WrittenNote, timeline

_HARMONS, _HANDS = ("harmon_mute", "wah_mute"), ("hand", "echo")
_PASSING = ("flutter", "growl", "half_valve")  # Writers often leave these uncancelled.
_HALF_VALVE = 0.8  # as in a fall
_LEVEL_SCALES = {"brassy": 1.4, "subtone": 0.5}


class _Manner(NamedTuple):
    mute: str = ""
    effects: frozenset[str] = frozenset()


class Technique(NamedTuple):
    controls: dict[str, float]  # by their names in a controller map, from 0 to 1
    semitones: int  # from the note that sounds to the one that is fingered
    level_scale: float


def _changed(manner: _Manner, sign: Sign) -> _Manner:
    mute, effects = manner
    if sign.kind is Kind.MUTE:
        return _Manner(sign.value, effects if sign.value else frozenset())
    if sign.kind is Kind.EFFECT:
        return _Manner(mute, effects | {sign.value})
    if sign.kind is Kind.EFFECT_END and sign.value:
        return _Manner(mute, effects - {sign.value})
    if sign.kind is Kind.EFFECT_END:
        return _Manner("" if mute in _HANDS else mute)
    if sign.kind is Kind.HARMON and mute not in _HARMONS:
        return _Manner("wah_mute", effects)
    # A circle opens a plunger or a Harmon for one note, and takes any other mute out.
    if sign.kind is Kind.OPEN and mute not in ("plunger", *_HARMONS):
        return _Manner("", effects)
    return manner


def _implied_ends(part: Unfolded) -> Iterator[Sign]:
    """An effect ends with its line. A passing one that nothing cancels ends at the next rest."""
    stops = itertools.accumulate((note.at + note.length for note in part.notes), max)
    pairs = zip(stops, part.notes[1:], strict=False)
    rests = [stop for stop, after in pairs if after.at > stop + 0.1]
    starts, cancelled = [note.at for note in part.notes], set[str]()
    for sign in reversed(part.signs):
        if sign.kind is Kind.EFFECT_END:
            cancelled |= {sign.value} if sign.value else set(_PASSING)
        elif sign.kind is Kind.EFFECT and sign.stop:
            yield Sign(Kind.EFFECT_END, sign.value, max(sign.stop, sign.at + 1e-3))
        elif sign.kind is Kind.EFFECT and sign.value in _PASSING:
            first = bisect.bisect_left(starts, sign.at)
            rest = bisect.bisect(rests, starts[first]) if first < len(starts) else len(rests)
            if sign.value not in cancelled and rest < len(rests):
                yield Sign(Kind.EFFECT_END, sign.value, rests[rest])
            cancelled.discard(sign.value)


class Techniques:
    def __init__(self, part: Unfolded) -> None:
        signs = sorted([*_implied_ends(part), *part.signs], key=lambda sign: sign.at)
        self._manner = timeline(signs, _Manner(), _changed)

    def of(self, note: WrittenNote, is_horn: bool) -> Technique:
        """A cross over a note is the hand on a horn, and the plunger on other brass."""
        mute, effects = self._manner(note.at)
        mute = mute if note.mute is None else note.mute
        covers = {"stopped": 1.0, "half-muted": 0.5, "open": 0.0}
        cover = next((x for mark, x in covers.items() if mark in note.marks), None)
        if cover and is_horn and mute not in ("plunger", *_HARMONS):
            mute, cover = "hand" if cover == 1 else "echo", None
        controls = {"hand": HALF_STOPPED} if mute == "echo" else {mute: 1.0} if mute else {}
        if cover is not None:
            controls["plunger"] = cover
        for name in (effects - _LEVEL_SCALES.keys()) | (note.marks & {"shake"}):
            controls[name] = _HALF_VALVE if name == "half_valve" else 1.0
        scale = next((x for name, x in _LEVEL_SCALES.items() if name in effects), 1.0)
        # Stopping raises a note by a semitone, and half stopping lowers it by one.
        return Technique(controls, {"hand": -1, "echo": 1}.get(mute, 0), scale)
