"""The level and the pitch of a recording, with none of the product's own analysis."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from scripts.systems.measurement import level_db, note_hz
from scripts.systems.pulseaudio import RATE_HZ
from scripts.systems.tools import expect
from scripts.systems.windows.console import wait_until

Sound = NDArray[np.float32]
SILENT_DB = -70.0
_STEADY_DB, _SLICE_FRAMES, _FFT_FRAMES = 6.0, 480, 1 << 18


def _unbroken_pitch_hz(stereo: Sound) -> float | None:
    """None for silence, and for a gap, which a busy machine makes and which would bend it."""
    sound = stereo.mean(axis=1)
    levels_db = [level_db(x) for x in np.array_split(sound, len(sound) // _SLICE_FRAMES)]
    if min(levels_db) < max(SILENT_DB, max(levels_db) - _STEADY_DB):
        return None
    power = abs(np.fft.rfft(sound * np.hanning(len(sound)), _FFT_FRAMES)) ** 2
    is_peak = (power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])
    lowest = 1 + int(np.argmax(is_peak & (power[1:-1] > power.max() / 100)))
    return lowest * RATE_HZ / _FFT_FRAMES


def expect_note(listen: Callable[[], Sound], note: int, most_cents: float, what: str) -> None:
    """By the median of several recordings."""
    heard_hz = [wait_until(lambda: _unbroken_pitch_hz(listen()), what) for _ in range(5)]
    cents = 1200 * np.log2(np.median(heard_hz) / note_hz(note))
    expect(abs(cents) < most_cents, f"{what} is in tune: {cents:+.1f} cents")
