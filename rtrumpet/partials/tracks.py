"""What every analyser returns: a table of points, each on the track of one partial."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

POINT = np.dtype(
    [
        ("time_s", np.float64),
        ("track", np.int32),  # from 0
        ("frequency_hz", np.float32),
        ("amplitude", np.float32),  # peak, never negative
        ("phase_rad", np.float32),  # of a cosine at that time
    ]
)
# Points in order of time. A track sounds from its first point to its last, so it starts and ends
# with a silent one unless it is meant to start or end at once.
Tracks = NDArray[Any]
ProgressCallback = Callable[[float], None]  # is told how many seconds of the sound are done


def no_progress(done_s: float) -> None:
    """For callers that show no progress."""


def new_points(
    times_s: ArrayLike,
    tracks: ArrayLike,
    frequencies_hz: ArrayLike,
    amplitudes: ArrayLike,
    phases_rad: ArrayLike,
) -> Tracks:
    """The columns are broadcast together, and phases are wrapped before they lose precision."""
    wrapped_rad = (np.asarray(phases_rad) + np.pi) % (2 * np.pi) - np.pi
    columns = np.broadcast_arrays(times_s, tracks, frequencies_hz, amplitudes, wrapped_rad)
    points = np.empty(columns[0].size, POINT)
    for name, column in zip(POINT.names or (), columns, strict=True):
        points[name] = column.ravel()
    return points


def joined(pieces: Iterable[NDArray[Any]], dtype: np.dtype[Any]) -> NDArray[Any]:
    """One table that grows in place. A list of the pieces would take as much memory again."""
    buffer = bytearray()
    for piece in pieces:
        buffer += piece.tobytes()
    return np.frombuffer(buffer, dtype)


def sorted_by_time(pieces: Iterable[Tracks]) -> Tracks:
    """Tables of points in any order, as one."""
    points = joined(pieces, POINT)
    order = np.argsort(points["time_s"], kind="stable")
    for name in POINT.names or ():  # a column at a time, to spare a second copy
        points[name] = points[name][order]
    return points


def silent_points_at(points: Tracks, times_s: ArrayLike) -> Tracks:
    """Points of zero amplitude at these times, in phase with the given ones, for fades."""
    turns = points["frequency_hz"] * (np.asarray(times_s) - points["time_s"])
    phases_rad = points["phase_rad"] + 2 * np.pi * turns
    return new_points(times_s, points["track"], points["frequency_hz"], 0.0, phases_rad)


def track_count(tracks: Tracks) -> int:
    return int(tracks["track"].max(initial=-1)) + 1
