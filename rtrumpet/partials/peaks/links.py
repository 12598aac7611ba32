"""What a tracker decides: which peak continues which. Chains of links become tracks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtrumpet.native.compiler import entry_point, kernel
from rtrumpet.partials.peaks.picking import Peaks
from rtrumpet.partials.tracks import POINT, Tracks, new_points, silent_points_at, sorted_by_time

Rows = NDArray[np.int32]
NONE = -1
_SHORTEST_TRACK_PEAKS = 5  # more than share one window, so that no click passes for a partial
_BLOCK_FRAMES = 2048


class Links(NamedTuple):
    """For each row of the table of peaks, its neighbours on its track, or NONE."""

    earlier: Rows
    later: Rows


def no_links(peaks: Peaks) -> Links:
    return Links(*np.full((2, len(peaks.table)), NONE, np.int32))


@kernel
def cut_after(links: Links, row: int) -> None:
    if row != NONE and links.later[row] != NONE:
        links.earlier[links.later[row]] = NONE
        links.later[row] = NONE


@kernel
def join(links: Links, first: int, second: int) -> None:
    """Any link that stands in the way is cut."""
    cut_after(links, first)
    cut_after(links, links.earlier[second])
    links.later[first], links.earlier[second] = second, first


@entry_point(nogil=True)
def _number_tracks(links: Links, numbers: Rows) -> int:
    """Number the chains that are long enough, and count their points with the two silent ones."""
    tracks = points = 0
    for first in range(len(numbers)):
        if links.earlier[first] != NONE:
            continue
        row, length = first, 0
        while row != NONE:
            row, length = links.later[row], length + 1
        if length >= _SHORTEST_TRACK_PEAKS:
            row = first
            while row != NONE:
                numbers[row], row = tracks, links.later[row]
            tracks, points = tracks + 1, points + length + 2
    return points


def linked_tracks(peaks: Peaks, links: Links) -> Tracks:
    """The chains of links as tracks, each of which fades in and out over one hop."""
    numbers = np.full(len(peaks.table), NONE, np.int32)
    tracks = np.empty(_number_tracks(links, numbers), POINT)
    done, held = 0, np.empty(0, POINT)
    # In blocks, because to sort it all at once would take twice the memory of the result.
    for first in range(0, len(peaks.times_s), _BLOCK_FRAMES):
        stop = min(first + _BLOCK_FRAMES, len(peaks.times_s))
        rows = np.arange(peaks.starts[first], peaks.starts[stop])
        rows = rows[numbers[rows] != NONE]
        table = peaks.table[rows]
        frames, columns = table["frame"], ("frequency_hz", "amplitude", "phase_rad")
        points = new_points(peaks.times_s[frames], numbers[rows], *(table[c] for c in columns))
        is_birth, is_death = links.earlier[rows] == NONE, links.later[rows] == NONE
        births = silent_points_at(points[is_birth], peaks.times_s[frames[is_birth] - 1])
        deaths = silent_points_at(points[is_death], peaks.times_s[frames[is_death] + 1])
        points = sorted_by_time([held, births, points, deaths])
        # The next block's births fade in from this block's last frame.
        ready = int(np.searchsorted(points["time_s"], peaks.times_s[stop - 1]))
        tracks[done : done + ready], held = points[:ready], points[ready:]
        done += ready
    tracks[done:] = held
    return tracks
