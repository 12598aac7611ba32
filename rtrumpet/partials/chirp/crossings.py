"""Two partials that cross are one peak for a while. Their tracks coast through on their chirps.

Geier (2006) leaves two partials in one band unsolved, and asks for a hop that steps over it.
"""

from rtrumpet.native.compiler import entry_point, kernel
from rtrumpet.partials.peaks.greedy import GEIER, distance_hz
from rtrumpet.partials.peaks.links import NONE, Links, Rows, cut_after, join
from rtrumpet.partials.peaks.picking import Peaks

_CLEAR_SPACINGS = (1.0, 2.0)  # how far apart two partials are when they start to coast
_MOST_FRAMES = 100
_STEADY_LINKS = 3
_STEADY_SHARE = 0.2  # of the rate at which they close: how far a chirp rate may be off its track
_MOST_GAIN = 2.0  # up or down, while it is hidden
_HIDDEN_SPACINGS = 0.5


@kernel
def _chirp_error(peaks: Peaks, first: int, second: int) -> float:
    """In Hz/s: how far either chirp rate is from the line that joins the peaks (eq. 8.2)."""
    start, end = peaks.table[first], peaks.table[second]
    span_s = peaks.times_s[end["frame"]] - peaks.times_s[start["frame"]]
    return float(2 * distance_hz(GEIER, start, end, span_s) / abs(span_s))


@kernel
def _is_straight(peaks: Peaks, onward: Rows, row: int, tolerance: float) -> bool:
    """Whether a track keeps to this peak's chirp for a few links, which noise does not."""
    other = row
    for _ in range(_STEADY_LINKS):
        other = onward[other]
        if other == NONE or _chirp_error(peaks, row, other) > tolerance:
            return False
    return True


@kernel
def _continuation(peaks: Peaks, links: Links, row: int, frame: int, tolerance: float) -> int:
    """The peak of a later frame at which this one's chirp goes on."""
    best, least = NONE, tolerance
    for other in range(peaks.starts[frame], peaks.starts[frame + 1]):
        gain = peaks.table[other]["amplitude"] / peaks.table[row]["amplitude"]
        error = _chirp_error(peaks, row, other)
        if error < least and 1 / _MOST_GAIN < gain < _MOST_GAIN:
            best, least = other, error
    return best if best != NONE and _is_straight(peaks, links.later, best, tolerance) else NONE


@kernel
def _coast(peaks: Peaks, links: Links, first: int, second: int) -> None:
    """Link the two, and drop the peaks on the way, which would sound the partial twice."""
    start, end = peaks.table[first], peaks.table[second]
    start_s = peaks.times_s[start["frame"]]
    slope = (end["frequency_hz"] - start["frequency_hz"]) / (peaks.times_s[end["frame"]] - start_s)
    for row in range(peaks.starts[start["frame"] + 1], peaks.starts[end["frame"]]):
        peak = peaks.table[row]
        line_hz = start["frequency_hz"] + slope * (peaks.times_s[peak["frame"]] - start_s)
        reach_hz = _HIDDEN_SPACINGS * peaks.spacings_hz[peak["frame"]]
        if abs(peak["frequency_hz"] - line_hz) < reach_hz:
            cut_after(links, links.earlier[row])
            cut_after(links, row)
    join(links, first, second)


@entry_point(nogil=True)
def coast_through_crossings(peaks: Peaks, links: Links) -> None:
    """Only where both partials arrive straight, and both come out where their chirps point."""
    table, times_s = peaks.table, peaks.times_s
    for low in range(len(table) - 1):
        high, frame = low + 1, table[low]["frame"]
        apart_hz = table[high]["frequency_hz"] - table[low]["frequency_hz"]
        closing = table[low]["chirp_hz_per_s"] - table[high]["chirp_hz_per_s"]
        is_clear = _CLEAR_SPACINGS[0] < apart_hz / peaks.spacings_hz[frame] < _CLEAR_SPACINGS[1]
        if table[high]["frame"] != frame or not is_clear or closing <= 0:
            continue
        parted_s = times_s[frame] + 2 * apart_hz / closing
        parted, last = frame, min(frame + _MOST_FRAMES, len(times_s) - 1)
        tolerance = _STEADY_SHARE * closing
        if not (
            parted_s < times_s[last]
            and _is_straight(peaks, links.earlier, low, tolerance)
            and _is_straight(peaks, links.earlier, high, tolerance)
        ):
            continue
        while times_s[parted] < parted_s:
            parted += 1
        risen = _continuation(peaks, links, low, parted, tolerance)
        fallen = _continuation(peaks, links, high, parted, tolerance)
        if fallen != NONE and risen > fallen:
            _coast(peaks, links, low, risen)
            _coast(peaks, links, high, fallen)
