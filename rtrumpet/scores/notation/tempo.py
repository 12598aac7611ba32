"""From a place in the piece to seconds: tempo marks and words, and fermatas."""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from statistics import mean

import numpy as np

from rtrumpet.native.compiler import Floats
from rtrumpet.scores.notation.unfolding import PlayedBar
from rtrumpet.scores.notation.written import Kind, Sign

_USUAL_TEMPO, _TEMPO_RANGE = 120.0, (5.0, 2000.0)
_RAMP_QUARTERS = 8.0  # unless it has a line, or another tempo comes sooner
_FERMATA_STRETCH = 2.0
_STEP_QUARTERS, _MOST_STEPS = 0.25, 256
_STATED = (Kind.TEMPO, Kind.BEAT_TEMPO)
_GUESSED = (Kind.NAMED_TEMPO, Kind.MARCH_TEMPO, Kind.NAMED_RATIO)
# At one place, the first of these that is there decides the tempo.
_STEADY = (*_STATED, Kind.TEMPO_RATIO, Kind.FORMER_TEMPO, *_GUESSED, Kind.SAME_BEAT)
_KINDS = {*_STEADY, Kind.TEMPO_RAMP, Kind.RETURN}


def _limited(tempo: float) -> float:
    return min(max(tempo, _TEMPO_RANGE[0]), _TEMPO_RANGE[1])


class Clock:
    """`signs` are those of all the parts."""

    def __init__(self, signs: Sequence[Sign], bars: list[PlayedBar]) -> None:
        self._bars, self._starts = bars, [bar.start for bar in bars]
        self.guesses: dict[str, float] = {}  # the tempi that no number gives, by their bars
        self._places, self._tempi = [0.0], [_USUAL_TEMPO]  # to be joined by lines
        self._steady = [(-1.0, _USUAL_TEMPO)]  # each place from which a steady tempo holds
        self._first_two: list[float] = []
        changes = [list(x) for _, x in itertools.groupby(self._distinct(signs), lambda x: x.at)]
        for here, following in zip(changes, [*changes[1:], None], strict=False):
            self._change(here, following[0].at if following else bars[-1].stop)
        if not any(x.kind in (*_STATED, *_GUESSED) and x.at < bars[0].stop for x in signs):
            self.guesses = {bars[0].number: _USUAL_TEMPO} | self.guesses
        self._edges, self._times_s, self.fermata_ends = self._integrated(signs)

    def _bar(self, at: float) -> int:
        return bisect.bisect(self._starts, at) - 1

    def _distinct(self, signs: Iterable[Sign]) -> list[Sign]:
        """Words count once in a bar, however many parts have them, and not beside a number."""
        signs = sorted((x for x in signs if x.kind in _KINDS), key=lambda sign: sign.at)
        stated = {self._bar(sign.at) for sign in signs if sign.kind in _STATED}
        found: dict[tuple[object, ...], Sign] = {}
        for sign in signs:
            if not (sign.kind in _GUESSED and self._bar(sign.at) in stated):
                place = sign.at if sign.kind in _STATED else self._bar(sign.at)
                found.setdefault((place, sign.kind, sign.value), sign)
        return list(found.values())

    def _steady_tempo(self, signs: list[Sign], steady: float) -> float:
        """The signs are of one kind. "Allegro moderato" lies between its two words."""
        kind, value, index = signs[0].kind, signs[-1].value, self._bar(signs[0].at)
        if kind is Kind.NAMED_TEMPO:
            return float(mean(sign.value for sign in signs))
        if kind is Kind.FORMER_TEMPO:
            return self._first_two[value - 1] if 0 < value <= len(self._first_two) else steady
        if kind is Kind.SAME_BEAT:
            return steady * self._bars[index].beat / self._bars[max(index - 1, 0)].beat
        if kind in (Kind.TEMPO_RATIO, Kind.NAMED_RATIO):
            return float(steady * value)
        return float(value * (1.0 if kind is Kind.TEMPO else self._bars[index].beat))

    def _change(self, signs: list[Sign], following: float) -> None:
        at, tempo = signs[0].at, self._tempi[-1]
        by_kind = {kind: [sign for sign in signs if sign.kind is kind] for kind in _KINDS}
        self._add(at, tempo)
        for sign in by_kind[Kind.RETURN]:
            tempo = self._steady[bisect.bisect(self._steady, (sign.value,)) - 1][1]
            self._steady.append((at, tempo))
        if kind := next((kind for kind in _STEADY if by_kind[kind]), None):
            if not self._first_two and self._bar(at) > 1:
                self._first_two.append(_USUAL_TEMPO)
            tempo = _limited(asked := self._steady_tempo(by_kind[kind], self._steady[-1][1]))
            self._steady.append((at, tempo))
            if len(self._first_two) < 2 and tempo not in self._first_two:
                self._first_two.append(tempo)
            if kind in _GUESSED or tempo != asked:
                self.guesses.setdefault(self._bars[self._bar(at)].number, tempo)
        self._add(at, tempo)
        for sign in by_kind[Kind.TEMPO_RAMP][:1]:
            stop = min(sign.stop or at + _RAMP_QUARTERS, following)
            self._add(max(stop, at), _limited(tempo * sign.value))

    def _add(self, at: float, tempo: float) -> None:
        self._places.append(at)
        self._tempi.append(tempo)

    def _integrated(self, signs: Sequence[Sign]) -> tuple[Floats, Floats, set[float]]:
        places, tempi = self._places, self._tempi
        ramps = (
            np.linspace(first, last, min(int((last - first) / _STEP_QUARTERS), _MOST_STEPS) + 1)
            for first, last, change in zip(places, places[1:], np.diff(tempi), strict=False)
            if change and last > first
        )
        held = {(x.at, round(x.at + x.value, 6)) for x in signs if x.kind is Kind.FERMATA}
        edges = np.concatenate([places, [self._bars[-1].stop], np.ravel(list(held)), *ramps])
        edges = np.unique(edges)
        middles = (edges[:-1] + edges[1:]) / 2
        stretches, ends = np.ones_like(middles), {stop for _, stop in held}
        # A fermata over a long note or rest waits for one that another part has within it.
        for start, stop in sorted(held, key=lambda span: (span[1] - span[0], span)):
            within = stretches[slice(*np.searchsorted(middles, [start, stop]))]
            if not (within > 1).any():
                within[:] = _FERMATA_STRETCH
        lengths_s = stretches * np.diff(edges) * 60 / np.interp(middles, places, tempi)
        return edges, np.append(0, np.cumsum(lengths_s)), ends

    def seconds(self, places: Sequence[float]) -> list[float]:
        return list(np.interp(places, self._edges, self._times_s).tolist())
