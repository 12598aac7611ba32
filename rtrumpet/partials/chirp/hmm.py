"""The hidden Markov tracker: the best links over several frames at once (Geier 2006, eq. 8.5).

A state is a set of links between two frames. Under eq. 8.5 the future depends only on which peaks
the links reach, so Viterbi keeps the best state for each such set, written as a mask of bits.
Scores are not normalised: that would make a poor link certain wherever it is the only one.
"""

import math
from typing import Annotated

import numpy as np

from rtrumpet.native.compiler import Floats, Integers, Record, entry_point, kernel
from rtrumpet.partials.chirp.groups import (
    MOST_PEAKS,
    WINDOW_FRAMES,
    Group,
    fill_link_costs,
    gather_group,
)
from rtrumpet.partials.peaks.links import NONE, Links, join, no_links
from rtrumpet.partials.peaks.picking import Peaks

_MASKS = 1 << MOST_PEAKS
_BEAM_COST = 40.0  # above the best of a frame


class Trellis(Record):
    costs: Annotated[Floats, WINDOW_FRAMES, _MASKS]
    # For each peak in the mask, the one of the frame before that it continues.
    sources: Annotated[Integers, WINDOW_FRAMES, _MASKS, MOST_PEAKS]
    targets: Annotated[Integers, MOST_PEAKS]  # the links being tried, by their earlier peaks


@kernel
def _has(mask: int, peak: int) -> bool:
    return mask >> peak & 1 == 1


@kernel
def _next_target(group: Group, k: int, r: int, after: int) -> int:
    for j in range(after + 1, group.counts[k]):
        if group.tracked_costs[k, r, j] < math.inf:
            return j
    return NONE


@kernel
def _try_links(group: Group, trellis: Trellis, k: int, before: int) -> None:
    """Score the state that `targets` describes, and keep it if it is the best way to its peaks."""
    mask, cost = 0, trellis.costs[k - 1, before]
    for r in range(group.counts[k - 1]):
        if _has(before, r):
            j = trellis.targets[r]
            if _has(mask, j):
                return
            mask, cost = mask | 1 << j, cost + group.tracked_costs[k, r, j]
    for j in range(group.counts[k]):
        # A spurious peak pays for the smoothest link that it could have had.
        highest_cost = 0.0
        for r in range(group.counts[k - 1]):
            if not (_has(mask, j) or _has(before, r)):
                highest_cost = max(highest_cost, group.spurious_costs[k, r, j])
        cost += highest_cost
    if cost < trellis.costs[k, mask]:
        trellis.costs[k, mask] = cost
        for r in range(group.counts[k - 1]):
            if _has(before, r):
                trellis.sources[k, mask, trellis.targets[r]] = r


@kernel
def _extend(group: Group, trellis: Trellis, k: int, before: int) -> None:
    """Try every way to continue all these tracks, counting through them like an odometer."""
    targets, count = trellis.targets, group.counts[k - 1]
    for r in range(count):
        targets[r] = _next_target(group, k, r, NONE)
        if _has(before, r) and targets[r] == NONE:
            return
    while True:
        _try_links(group, trellis, k, before)
        for r in range(count):
            if _has(before, r):
                targets[r] = _next_target(group, k, r, targets[r])
                if targets[r] != NONE:
                    break
                targets[r] = _next_target(group, k, r, NONE)
        else:
            return


@kernel
def _viterbi(group: Group, trellis: Trellis) -> int:
    """The last mask of the cheapest path. Any number of tracks may start, and none may end."""
    trellis.costs[0, :], best = 0.0, 0
    for k in range(1, WINDOW_FRAMES):
        trellis.costs[k, : 1 << group.counts[k]] = math.inf
        limit = trellis.costs[k - 1, best] + _BEAM_COST
        for before in range(1 << group.counts[k - 1]):
            # The path without tracks stays in the beam, since it alone can always go on.
            if before == 0 or trellis.costs[k - 1, before] < limit:
                _extend(group, trellis, k, before)
        best = 0
        for mask in range(1 << group.counts[k]):
            best = mask if trellis.costs[k, mask] < trellis.costs[k, best] else best
    return best


@kernel
def _commit(group: Group, trellis: Trellis, mask: int, links: Links) -> None:
    """The central links overrule other windows. The outer ones give tracks their ends."""
    for k in range(WINDOW_FRAMES - 1, 0, -1):
        before = 0
        for j in range(group.counts[k]):
            if _has(mask, j):
                r = trellis.sources[k, mask, j]
                first, second, before = group.rows[k - 1, r], group.rows[k, j], before | 1 << r
                is_free = links.later[first] == NONE and links.earlier[second] == NONE
                if is_free or k == WINDOW_FRAMES // 2:
                    join(links, first, second)
        mask = before


@entry_point(nogil=True)
def _track_windows(
    peaks: Peaks, group: Group, trellis: Trellis, visits: Integers, links: Links
) -> None:
    for window in range(len(peaks.times_s) - WINDOW_FRAMES + 1):
        for seed in range(peaks.starts[window], peaks.starts[window + 1]):
            if visits[seed % len(visits)] != window:
                gather_group(peaks, window, seed, visits, group)
                if group.counts[WINDOW_FRAMES - 1] > 0:
                    fill_link_costs(peaks, group)
                    _commit(group, trellis, _viterbi(group, trellis), links)


def link_by_viterbi(peaks: Peaks) -> Links:
    links = no_links(peaks)
    visits = np.full(WINDOW_FRAMES * np.diff(peaks.starts).max() + 1, NONE)
    _track_windows(peaks, Group.zeroed(), Trellis.zeroed(), visits, links)
    return links
