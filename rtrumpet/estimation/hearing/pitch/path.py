"""The likeliest path through the candidates of successive hops (Viterbi).

Live, its newest end counts. For a recording, it is read further back, where it no longer changes.
"""

from typing import Annotated

import numpy as np

from rtrumpet.estimation.hearing.pitch.candidates import MOST_CANDIDATES, Candidates
from rtrumpet.native.compiler import Floats, Integers, Record, kernel

PATH_HOPS = 128
SAME_NOTE_SEMITONES = 0.8  # from one hop to the next
_WIDE_SEMITONES = 11
# In the unit of the scores. A wide leap is more often two notes' common period than a new note.
_LEAP_COST, _WIDE_LEAP_COST = 3.0, 12.0
_MOST_COST = 8.0  # of one hop, which may be a click


class PathHop(Record):
    count: int
    pitches: Annotated[Floats, MOST_CANDIDATES]
    aperiodicities: Annotated[Floats, MOST_CANDIDATES]
    costs: Annotated[Floats, MOST_CANDIDATES]  # of the best path that ends here, above the least
    previous: Annotated[Integers, MOST_CANDIDATES]


class PitchPath(Record):
    newest: int
    best: int  # the candidate in which the likeliest path ends
    hops: Annotated[list[PathHop], PATH_HOPS]


@kernel
def _leap_cost(semitones: float) -> float:
    if semitones < SAME_NOTE_SEMITONES:
        return 0.0
    return _WIDE_LEAP_COST if semitones > _WIDE_SEMITONES else _LEAP_COST


@kernel
def extend_path(path: PitchPath, candidates: Candidates) -> None:
    last, path.newest = path.hops[path.newest], (path.newest + 1) % PATH_HOPS
    hop, best_score = path.hops[path.newest], -np.inf
    hop.count, path.best = candidates.count, 0
    for index in range(hop.count):
        best_score = max(best_score, candidates.each[index].score)
    for index in range(hop.count):
        candidate, least = candidates.each[index], _WIDE_LEAP_COST + 1
        for other in range(last.count):
            cost = last.costs[other] + _leap_cost(abs(candidate.pitch - last.pitches[other]))
            if cost < least:
                least, hop.previous[index] = cost, other
        hop.pitches[index], hop.aperiodicities[index] = candidate.pitch, candidate.aperiodicity
        hop.costs[index] = least + min(best_score - candidate.score, _MOST_COST)
        path.best = index if hop.costs[index] < hop.costs[path.best] else path.best
    least = hop.costs[path.best]
    for index in range(hop.count):
        hop.costs[index] -= least


@kernel
def pitch_on_path(path: PitchPath, hops_ago: int) -> tuple[float, float]:
    """The pitch and its aperiodicity."""
    index, at = path.best, path.newest
    for _ in range(hops_ago):
        index, at = path.hops[at].previous[index], (at - 1) % PATH_HOPS
    hop = path.hops[at]
    return hop.pitches[index], hop.aperiodicities[index]
