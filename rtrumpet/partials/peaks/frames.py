"""Frames whose window and hop follow the pitch, and their spectra."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtrumpet.native.compiler import Floats, Integers, Samples
from rtrumpet.partials.rough_pitch import HOP_S, RoughPitch

Spectra = NDArray[np.complex64]  # [frame, bin], with phases at the frame's centre

WINDOW_PERIODS = 4  # the fewest at which the Hann lobes of two harmonics do not overlap
PADDING = 4
_HOP_PERIODS = 1.0  # enough for any change that stays within half a spacing of its partial
_NARROWEST_HZ = 20.0
_WIDEST_HZ = 500.0  # shorter frames would only cost memory


class Frames(NamedTuple):
    """The first and the last lie at the ends of the sound, and hold only the ends of fades."""

    times_s: Floats  # each on a sample
    spacings_hz: Floats  # how close two partials may be: the pitch, within limits


def plan_frames(samples: int, rate_hz: int, rough_pitch: RoughPitch) -> Frames:
    if samples == 0:
        return Frames(np.zeros(1), np.full(1, _WIDEST_HZ))
    duration_s = samples / rate_hz
    grid_s = np.linspace(0, duration_s, int(duration_s / HOP_S) + 2)
    spacings_hz = np.clip(rough_pitch.at(grid_s), _NARROWEST_HZ, _WIDEST_HZ)
    hops = np.cumsum(np.append(0, spacings_hz[1:] * np.diff(grid_s))) / _HOP_PERIODS
    steps = np.linspace(0, hops[-1], round(hops[-1]) + 1)
    times_s = np.rint(np.interp(steps, hops, grid_s) * rate_hz) / rate_hz
    return Frames(times_s, np.clip(rough_pitch.at(times_s), _NARROWEST_HZ, _WIDEST_HZ))


def batches(frames: Frames, block: slice, rate_hz: int) -> Iterator[tuple[Integers, int]]:
    """The frames of a block that share a window, and its length in samples."""
    from scipy.fft import next_fast_len

    wanted = np.rint(WINDOW_PERIODS * rate_hz / frames.spacings_hz[block]).astype(np.int64)
    lengths = np.array([next_fast_len(length) for length in wanted.tolist()])
    for length in np.unique(lengths).tolist():
        yield block.start + np.flatnonzero(lengths == length), length


def hann(offsets: Integers, length: float) -> Floats:
    """Centred on zero, with a sum of one."""
    window = np.where(np.abs(offsets) < length / 2, np.cos(np.pi * offsets / length) ** 2, 0.0)
    return np.asarray(window / window.sum())


def spectra_at(sound: Samples, centres: Integers, window: Floats) -> Spectra:
    """The window's length is even, and that of the transform. Beyond the sound is silence."""
    from scipy.fft import rfft

    size = len(window)
    first, stop = centres[0] - size // 2, centres[-1] + size // 2
    stretch = np.zeros(stop - first, np.float32)
    inside = sound[max(first, 0) : stop]
    stretch[max(-first, 0) :][: len(inside)] = inside
    segments = np.lib.stride_tricks.sliding_window_view(stretch, size)[centres - centres[0]]
    # Twice, for the negative frequencies: these are spectra of the analytic signal.
    segments *= 2 * window.astype(np.float32)
    spectra: Spectra = rfft(segments)
    spectra[:, 1::2] *= -1  # moves time zero to the centre
    return spectra
