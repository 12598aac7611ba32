"""Partials as SDIF and as CSV."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtrumpet.errors import RtrumpetError
from rtrumpet.files import sdif
from rtrumpet.files.output import replacing
from rtrumpet.files.sound.audio_file import HIGHEST_RATE_HZ, LONGEST_ANALYSIS_S, LOWEST_RATE_HZ
from rtrumpet.native.compiler import Floats
from rtrumpet.partials.sampling import sampled
from rtrumpet.partials.tracks import Tracks, new_points, silent_points_at, sorted_by_time

TRACKS = b"1TRC"
_LORIS_POINTS = b"RBEP"  # as 1TRC, then a noise share and a time offset; only some tracks a frame
_FADE_S = 0.001  # as Loris fades a partial that starts or ends above silence
_LARGEST_VALUE = 1e9
_BATCH_ROWS = 1 << 14
_MOST_BYTES = 2e9  # as all the points are kept in memory


class StoredPartials(NamedTuple):
    tracks: Tracks
    rate_hz: int | None
    duration_s: float


def write_csv(path: Path, tracks: Tracks) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="") as file:
        file.write("time,track,frequency,amplitude,phase\n")
        for first in range(0, len(tracks), _BATCH_ROWS):
            points = tracks[first : first + _BATCH_ROWS].copy()
            points["track"] += 1
            file.writelines(map("%.9g,%d,%.8g,%.6g,%.5f\n".__mod__, points.tolist()))


def write_sdif(path: Path, tracks: Tracks, rate_hz: int, duration_s: float) -> None:
    """Every frame holds every track that is alive, as readers end a track that is missing."""
    table = {"Creator": "rtrumpet", "SampleRate": str(rate_hz), "Duration": repr(duration_s)}
    times_s = tracks["time_s"][np.diff(tracks["time_s"], prepend=-np.inf) > 0]
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(sdif.OPENING_FRAME + sdif.encode_frame(sdif.name_value_frame(table)))
        for points in sampled(tracks, times_s):
            columns = [points[name] for name in ("frequency_hz", "amplitude", "phase_rad")]
            rows = np.column_stack([points["track"] + 1, *columns]).astype(np.float32)
            frames_s, starts = np.unique(points["time_s"], return_index=True)
            for time_s, matrix in zip(frames_s, np.split(rows, starts[1:]), strict=False):
                file.write(sdif.encode_frame(sdif.Frame(TRACKS, time_s, 0, {TRACKS: matrix})))


def _number(text: str | None, low: float, high: float) -> float | None:
    try:
        return float(text) if text and low <= float(text) <= high else None
    except ValueError:
        return None


def _points(frames: Iterator[sdif.Frame], path: Path) -> Iterator[Tracks]:
    """An index that returns to a 1TRC stream after a gap is a new track."""
    alive: dict[tuple[bytes, int], dict[float, int]] = {}
    count = 0
    for frame in frames:
        known = alive.setdefault((frame.signature, frame.stream), {})
        matrix = frame.matrices.get(frame.signature, np.zeros((0, 4)))
        if matrix.dtype.kind == "S" or matrix.shape[1] < 4:
            raise RtrumpetError(f"{path} has partials without phases; export it with them")
        with np.errstate(invalid="ignore"):
            rows: Floats = matrix.astype(float)
        has_offsets = frame.signature == _LORIS_POINTS and rows.shape[1] > 5
        times_s = frame.time_s + (rows[:, 5] if has_offsets else np.zeros(len(rows)))
        if not (np.all(abs(rows[:, :4]) < _LARGEST_VALUE) and np.all(abs(times_s) < np.inf)):
            raise RtrumpetError(f"{path} has a broken number at {frame.time_s:g} s; save it again")
        if np.any(abs(times_s) > LONGEST_ANALYSIS_S + 1):
            raise RtrumpetError(f"{path} lasts over an hour; cut it into parts")
        indices = rows[:, 0].tolist()
        for index in indices:
            if index not in known:
                known[index], count = count, count + 1
        if frame.signature == TRACKS:
            alive[TRACKS, frame.stream] = {index: known[index] for index in indices}
        phases_rad = rows[:, 3] + np.pi * (rows[:, 2] < 0)
        tracks = [known[index] for index in indices]
        yield new_points(times_s, tracks, abs(rows[:, 1]), abs(rows[:, 2]), phases_rad)


def _with_fades(tracks: Tracks) -> Tracks:
    firsts, lasts = (
        points[np.unique(points["track"], return_index=True)[1]]
        for points in (tracks, tracks[::-1])
    )
    firsts = firsts[(firsts["amplitude"] > 0) & (firsts["time_s"] > 0)]
    lasts = lasts[lasts["amplitude"] > 0]
    fades_in = silent_points_at(firsts, np.maximum(firsts["time_s"] - _FADE_S, 0))
    return sorted_by_time([fades_in, tracks, silent_points_at(lasts, lasts["time_s"] + _FADE_S)])


def read_sdif(path: Path) -> StoredPartials:
    """1TRC, or the RBEP that Loris writes unless told otherwise."""
    table: dict[str, str] = {}
    for frame in sdif.read_frames(path, [sdif.NAME_VALUES], _MOST_BYTES):
        table |= sdif.name_values(frame)
    tracks = _with_fades(
        sorted_by_time(_points(sdif.read_frames(path, [TRACKS, _LORIS_POINTS]), path))
    )
    duration_s = _number(table.get("Duration"), 0, LONGEST_ANALYSIS_S)
    if duration_s is None and not len(tracks):
        raise RtrumpetError(f"{path} holds no partials; give an SDIF file with 1TRC or RBEP frames")
    rate_hz = _number(table.get("SampleRate"), LOWEST_RATE_HZ, HIGHEST_RATE_HZ)
    end_s = max(float(tracks["time_s"][-1]), 0) if duration_s is None else duration_s
    return StoredPartials(tracks, round(rate_hz) if rate_hz else None, end_s)
