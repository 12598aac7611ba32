"""Tracks transposed or stretched."""

import math

import numpy as np

from rtrumpet.native.compiler import Floats, Integers, entry_point
from rtrumpet.partials.synthesis import phase_advance_rad
from rtrumpet.partials.tracks import Tracks, track_count


@entry_point(nogil=True)
def _scale_phases(
    tracks: Tracks, factor: float, latest: Integers, phases_rad: Floats, changed: Tracks
) -> None:
    for index in range(len(tracks)):
        point, track = tracks[index], tracks[index]["track"]
        if latest[track] < 0:
            phases_rad[track] = point["phase_rad"]
        else:
            phases_rad[track] += factor * phase_advance_rad(tracks[latest[track]], point)
        changed[index]["phase_rad"] = (phases_rad[track] + math.pi) % (2 * math.pi) - math.pi
        latest[track] = index


def edited(tracks: Tracks, semitones: float, stretch: float) -> Tracks:
    """A track keeps its first phase. Every later turn, and so every waver, is scaled with it."""
    changed, ratio, count = tracks.copy(), 2 ** (semitones / 12), track_count(tracks)
    changed["time_s"] *= stretch
    changed["frequency_hz"] *= ratio
    _scale_phases(tracks, ratio * stretch, np.full(count, -1), np.zeros(count), changed)
    return changed
