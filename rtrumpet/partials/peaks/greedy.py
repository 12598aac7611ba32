"""The greedy tracker: the nearest two peaks are linked first (Geier 2006, 8.1)."""

import numpy as np

from rtrumpet.native.compiler import entry_point, kernel
from rtrumpet.partials.peaks.links import NONE, Links, join, no_links
from rtrumpet.partials.peaks.picking import Peaks

MCAULAY_QUATIERI, KOSEK, GEIER = range(3)
# Geier's distance is half of the others between steady peaks, so these gates are equally wide.
_GATES_SPACINGS = (0.5, 0.5, 0.25)
_MOST_MISSING_FRAMES = 2


@kernel
def distance_hz(measure: int, first: np.void, second: np.void, span_s: float) -> float:
    """The last two measures carry both peaks along their chirps to the time halfway between."""
    if measure == MCAULAY_QUATIERI:
        return float(abs(first["frequency_hz"] - second["frequency_hz"]))
    forward_hz = first["frequency_hz"] + first["chirp_hz_per_s"] * span_s / 2
    backward_hz = second["frequency_hz"] - second["chirp_hz_per_s"] * span_s / 2
    if measure == KOSEK:
        return float(abs(forward_hz - backward_hz))  # eq. 8.1
    middle_hz = (first["frequency_hz"] + second["frequency_hz"]) / 2
    return float(max(abs(forward_hz - middle_hz), abs(backward_hz - middle_hz)))  # eq. 8.2


@kernel
def _nearest(peaks: Peaks, links: Links, measure: int, row: int, frame: int) -> int:
    """The peak of that frame, within the gate, that is nearest to this one and free to meet it."""
    peak = peaks.table[row]
    span_s = peaks.times_s[frame] - peaks.times_s[peak["frame"]]
    facing, beyond = (links.earlier, links.later) if span_s > 0 else (links.later, links.earlier)
    is_gap = abs(frame - peak["frame"]) > 1
    spacing_hz = min(peaks.spacings_hz[frame], peaks.spacings_hz[peak["frame"]])
    nearest, least_hz = NONE, _GATES_SPACINGS[measure] * spacing_hz
    for other in range(peaks.starts[frame], peaks.starts[frame + 1]):
        if facing[other] == NONE and not (is_gap and beyond[other] == NONE):
            apart_hz = distance_hz(measure, peak, peaks.table[other], span_s)
            if apart_hz < least_hz:
                nearest, least_hz = other, apart_hz
    return nearest


@entry_point(nogil=True)
def _link(peaks: Peaks, links: Links, measure: int, hops: int) -> None:
    """Link peaks so many hops apart. Only tracks cross a gap, never lone peaks.

    Two peaks that are each other's nearest would be linked in their turn whatever came before,
    so the pairs need no sorting.
    """
    for frame in range(len(peaks.times_s) - hops):
        is_done = False
        while not is_done:
            is_done = True
            for row in range(peaks.starts[frame], peaks.starts[frame + 1]):
                if links.later[row] != NONE or (hops > 1 and links.earlier[row] == NONE):
                    continue
                other = _nearest(peaks, links, measure, row, frame + hops)
                if other != NONE and _nearest(peaks, links, measure, other, frame) == row:
                    join(links, row, other)
                    is_done = False


def link_greedily(peaks: Peaks, measure: int) -> Links:
    links = no_links(peaks)
    _link(peaks, links, measure, 1)
    return links


def coast_over_gaps(peaks: Peaks, links: Links, measure: int) -> None:
    """Continue tracks that miss a frame or two."""
    for missing in range(1, _MOST_MISSING_FRAMES + 1):
        _link(peaks, links, measure, missing + 1)
