"""From frames of harmonics to tracks, which follow each harmonic of each source."""

from collections.abc import Iterator

import numpy as np

from rtrumpet.native.compiler import Complexes, Floats
from rtrumpet.partials.tracks import POINT, Tracks, new_points, silent_points_at

_LONGEST_GLIDE_OCTAVES = 1 / 12  # between two frames; a longer leap is a new note


class HarmonicTracker:
    """Takes the frames piece by piece, and remembers the last."""

    def __init__(self) -> None:
        self._last = np.zeros((1, 0, 0), POINT)
        self._track_count = 0

    def extend(
        self, times_s: Floats, pitches_hz: Floats, amplitudes: Complexes
    ) -> Iterator[Tracks]:
        """Pitches are [frame, source] and amplitudes [frame, source, harmonic], 0 where absent."""
        _, sources, count = amplitudes.shape
        harmonics = max(count, self._last.shape[2])
        amplitudes = np.pad(amplitudes, ((0, 0), (0, 0), (0, harmonics - count)))
        frequencies_hz = pitches_hz[..., None] * np.arange(1, harmonics + 1)
        columns = times_s[:, None, None], -1, frequencies_hz, abs(amplitudes), np.angle(amplitudes)
        grid = np.zeros((len(times_s) + 1, sources, harmonics), POINT)
        grid[1:] = new_points(*columns).reshape(amplitudes.shape)
        grid[:1, : self._last.shape[1], : self._last.shape[2]] = self._last
        before, now = grid[:-1], grid[1:]
        before_s = np.broadcast_to(grid["time_s"][:-1, :1, :1], now.shape)

        was_on, is_on = before["amplitude"] > 0, now["amplitude"] > 0
        with np.errstate(all="ignore"):
            leaps = abs(np.log2(now["frequency_hz"] / before["frequency_hz"]))
        goes_on = was_on & is_on & (leaps < _LONGEST_GLIDE_OCTAVES)
        is_born, has_died = is_on & ~goes_on, was_on & ~goes_on
        # Numbers rise with time, so a harmonic's highest so far is its present track.
        now["track"][is_born] = self._track_count + np.arange(np.count_nonzero(is_born))
        grid["track"] = np.maximum.accumulate(grid["track"], axis=0)
        self._track_count += int(np.count_nonzero(is_born))
        self._last = grid[-1:].copy()

        fades_in = is_born & (now["time_s"] > 0)
        yield silent_points_at(now[fades_in], before_s[fades_in])
        yield now[is_on]
        yield silent_points_at(before[has_died], now["time_s"][has_died])
