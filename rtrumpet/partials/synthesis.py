"""Sound from tracks, in phase with what they came from (McAulay and Quatieri; Geier 2006)."""

import cmath
import math

import numpy as np

from rtrumpet.native.compiler import Integers, Samples, entry_point, kernel
from rtrumpet.partials.tracks import Tracks, track_count

_TURN = 2 * math.pi
_EXACT_SAMPLES = 2048  # the recurrence below starts afresh so often, before its errors add up


@kernel
def phase_advance_rad(start: np.void, end: np.void) -> float:
    """From one point to the next, with the whole turns that make the frequency smoothest."""
    span_s = end["time_s"] - start["time_s"]
    expected = math.pi * span_s * start["frequency_hz"] + math.pi * span_s * end["frequency_hz"]
    surplus = end["phase_rad"] - expected - start["phase_rad"]
    return float(expected + surplus - _TURN * math.floor(surplus / _TURN + 0.5))


@kernel
def phase_cubic(start: np.void, end: np.void, rate_hz: float) -> tuple[float, float, float]:
    """The terms in n, n^2 and n^3 that meet both phases and frequencies, for n in samples."""
    span, rad_per_hz = (end["time_s"] - start["time_s"]) * rate_hz, _TURN / rate_hz
    speed, end_speed = rad_per_hz * start["frequency_hz"], rad_per_hz * end["frequency_hz"]
    lead, gain = phase_advance_rad(start, end) - speed * span, end_speed - speed
    return speed, (3 * lead / span - gain) / span, (gain - 2 * lead / span) / span**2


@kernel
def _add_segment(start: np.void, end: np.void, rate_hz: float, sound: Samples) -> None:
    origin, span = start["time_s"] * rate_hz, (end["time_s"] - start["time_s"]) * rate_hz
    if not (span > 0 and max(start["frequency_hz"], end["frequency_hz"]) < rate_hz / 2):
        return
    speed, square, cube = phase_cubic(start, end, rate_hz)
    slope = (end["amplitude"] - start["amplitude"]) / span

    stop = min(math.ceil(end["time_s"] * rate_hz), len(sound))
    for first in range(max(math.ceil(origin), 0), stop, _EXACT_SAMPLES):
        # A cubic's third difference is constant, so three products take the place of a cosine.
        n = first - origin
        phasor = cmath.exp(1j * (start["phase_rad"] + n * (speed + n * (square + n * cube))))
        step = cmath.exp(1j * (speed + square * (2 * n + 1) + cube * (3 * n * (n + 1) + 1)))
        bend, twist = cmath.exp(1j * (2 * square + 6 * cube * (n + 1))), cmath.exp(6j * cube)
        for sample in range(first, min(first + _EXACT_SAMPLES, stop)):
            sound[sample] += (start["amplitude"] + slope * (sample - origin)) * phasor.real
            phasor, step, bend = phasor * step, step * bend, bend * twist


@entry_point(nogil=True)
def _add_tracks(tracks: Tracks, latest: Integers, rate_hz: float, sound: Samples) -> None:
    for index in range(len(tracks)):
        point = tracks[index]
        before, latest[point["track"]] = latest[point["track"]], index
        if before >= 0 and tracks[before]["amplitude"] + point["amplitude"] > 0:
            _add_segment(tracks[before], point, rate_hz, sound)


def synthesise(tracks: Tracks, rate_hz: int, samples: int) -> Samples:
    """What lies above Nyquist is left out."""
    sound = np.zeros(samples, np.float32)
    _add_tracks(tracks, np.full(track_count(tracks), -1), float(rate_hz), sound)
    return sound
