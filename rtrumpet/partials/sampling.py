"""Tracks read at other times than their own, as the synthesiser would play them."""

import math
from collections.abc import Iterator

import numpy as np

from rtrumpet.analysis.harmonics import Harmonics
from rtrumpet.native.compiler import Floats, Integers, Record, entry_point, kernel
from rtrumpet.partials.synthesis import phase_cubic
from rtrumpet.partials.tracks import POINT, Tracks, track_count

_PIECE_POINTS = 1 << 16
_STEERING_HARMONICS = 6
_STRAY_SHARE = 0.25  # of the fundamental: a partial that is further from its harmonic is none


class _Cursor(Record):
    time: int
    point: int
    alive: int


@entry_point(nogil=True)
def _find_successors(tracks: Tracks, latest: Integers, successors: Integers) -> None:
    for index in range(len(tracks) - 1, -1, -1):
        track = tracks[index]["track"]
        successors[index], latest[track] = latest[track], index


@kernel
def _interpolate(start: np.void, end: np.void, time_s: float, point: np.void) -> None:
    t = time_s - start["time_s"]
    point["time_s"], point["track"] = time_s, start["track"]
    point["frequency_hz"], point["amplitude"] = start["frequency_hz"], start["amplitude"]
    point["phase_rad"] = start["phase_rad"]
    if t > 0:
        speed, square, cube = phase_cubic(start, end, 1.0)
        phase_rad = start["phase_rad"] + t * (speed + t * (square + t * cube))
        point["phase_rad"] = (phase_rad + math.pi) % (2 * math.pi) - math.pi
        point["frequency_hz"] = abs(speed + t * (2 * square + 3 * t * cube)) / (2 * math.pi)
        share = t / (end["time_s"] - start["time_s"])
        point["amplitude"] += share * (end["amplitude"] - start["amplitude"])


@entry_point(nogil=True)
def _sample(
    tracks: Tracks, successors: Integers, times_s: Floats, at: _Cursor, alive: Integers, out: Tracks
) -> int:
    """Go on from the cursor until a piece is full. Returns the number of its points."""
    count = 0
    while at.time < len(times_s) and count < _PIECE_POINTS:
        time_s, kept, place = times_s[at.time], 0, 0
        while place < at.alive or (at.point < len(tracks) and tracks[at.point]["time_s"] <= time_s):
            if place < at.alive:
                index, place = alive[place], place + 1
            else:
                index, at.point = at.point, at.point + 1
            start, end = tracks[index], tracks[max(successors[index], index)]
            if end["time_s"] > time_s or (successors[index] < 0 and start["time_s"] == time_s):
                _interpolate(start, end, time_s, out[count])
                alive[kept], kept, count = index, kept + 1, count + 1
        at.time, at.alive = at.time + 1, kept
    return count


def sampled(tracks: Tracks, times_s: Floats) -> Iterator[Tracks]:
    """Pieces with a point at each of the rising times for every track that is alive then."""
    count, cursor = track_count(tracks), _Cursor.zeroed()
    successors, alive = np.empty(len(tracks), np.int64), np.empty(count, np.int64)
    _find_successors(tracks, np.full(count, -1), successors)
    while cursor.time < len(times_s):
        out = np.empty(_PIECE_POINTS + count, POINT)
        yield out[: _sample(tracks, successors, times_s, cursor, alive, out)]


def as_harmonics(
    tracks: Tracks, rate_hz: int, hop_s: float, guides_hz: Floats, count: int
) -> Harmonics:
    """The partials that lie on the harmonics of a rough pitch, which is given for each hop."""
    times_s = np.arange(len(guides_hz), dtype=np.float64) * hop_s
    points = np.concatenate([np.empty(0, POINT), *sampled(tracks, times_s)])
    frames, pitches_hz = np.searchsorted(times_s, points["time_s"]), np.array(guides_hz, float)
    frequencies_hz, powers = points["frequency_hz"], points["amplitude"].astype(float) ** 2
    for highest in (_STEERING_HARMONICS, count):
        ratios = frequencies_hz / pitches_hz[frames]
        numbers = np.rint(ratios).astype(int)
        belongs = (abs(ratios - numbers) < _STRAY_SHARE) & (numbers >= 1) & (numbers <= highest)
        levers = belongs * powers * numbers  # least squares, as harmonic k moves k times as far
        moments = np.bincount(frames, levers * frequencies_hz, len(times_s))
        weights = np.bincount(frames, levers * numbers, len(times_s))
        np.divide(moments, weights, out=pitches_hz, where=weights > 0)
    amplitudes = np.zeros((len(times_s), count), np.complex128)
    phasors = points["amplitude"] * np.exp(1j * points["phase_rad"])
    np.add.at(amplitudes, (frames[belongs], numbers[belongs] - 1), phasors[belongs])
    return Harmonics(times_s, pitches_hz, amplitudes, rate_hz, hop_s)
