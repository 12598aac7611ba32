"""From frames of harmonics to tracks, which follow each harmonic of each source."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rtrumpet.native.compiler import Complexes, Floats, Samples
from rtrumpet.partials.tracks import POINT, Tracks, new_points, silent_points_at

_LONGEST_GLIDE_OCTAVES = 1 / 12  # between two frames; a longer leap is a new note


class HarmonicTracker:
    """Takes the frames piece by piece, and remembers the last."""

    def __init__(self, most_partials: int) -> None:
        self._most_partials, self._last_points = most_partials, 0
        self._last = np.zeros((1, 0, 0), POINT)
        self._track_count = 0

    def _keep_to_limit(self, amplitudes: Samples, glides: NDArray[np.bool_]) -> None:
        """Fades count too. Without room, a leap becomes a glide and the weakest newcomers wait."""
        for before, now, is_gliding in zip(amplitudes, amplitudes[1:], glides, strict=False):
            was_on, room = before > 0, self._most_partials - self._last_points
            is_new = (now > 0) & ~(was_on & is_gliding)
            if (births := int(np.count_nonzero(is_new))) > room:
                is_gliding[:] = True
                newcomers = np.flatnonzero(is_new & ~was_on)
                now.flat[newcomers[np.argsort(-now.flat[newcomers])[room:]]] = 0
                births = min(len(newcomers), room)
            self._last_points = int(np.count_nonzero(was_on)) + births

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

        with np.errstate(all="ignore"):
            leaps = abs(np.log2(now["frequency_hz"] / before["frequency_hz"]))
        glides = leaps < _LONGEST_GLIDE_OCTAVES
        self._keep_to_limit(grid["amplitude"], glides)
        was_on, is_on = before["amplitude"] > 0, now["amplitude"] > 0
        goes_on = was_on & is_on & glides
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
