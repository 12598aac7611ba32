"""The four analysers by name, and what they are given."""

import importlib
from typing import Any

import numpy as np

from rtrumpet.analysis.harmonics import Harmonics
from rtrumpet.native.compiler import Floats, Samples
from rtrumpet.partials.limit import within_limit
from rtrumpet.partials.rough_pitch import HOP_S, RoughPitch, filled_rough_pitch
from rtrumpet.partials.sampling import as_harmonics
from rtrumpet.partials.tracks import ProgressCallback, Tracks, no_progress

_TOP_HZ = 12_000.0
_FEWEST_PARTIALS, _MOST_PARTIALS = 12, 60
_LOW_PERCENTILE = 10


def usual_partials(rough_pitch: RoughPitch, rate_hz: int) -> int:
    """The default number of partials, which is enough for the harmonics of the low notes."""
    clear_hz = rough_pitch.pitches_hz[rough_pitch.is_clear]
    if not len(clear_hz):
        return _FEWEST_PARTIALS
    count = min(_TOP_HZ, rate_hz / 2) / np.percentile(clear_hz, _LOW_PERCENTILE)
    return int(np.clip(count, _FEWEST_PARTIALS, _MOST_PARTIALS))


def analyse(
    method: str,
    sound: Samples,
    rate_hz: int,
    rough_pitch: RoughPitch,
    most_partials: int,
    report: ProgressCallback = no_progress,
    **own_options: Any,
) -> Tracks:
    module = importlib.import_module(f"rtrumpet.partials.{method}.analyser")  # only what it needs
    tracks: Tracks = module.analyse(
        sound, rate_hz, rough_pitch, most_partials, report, **own_options
    )
    return within_limit(tracks, most_partials)


def read_harmonics(
    method: str, sound: Floats, rate_hz: int, hop_s: float, guides_hz: Floats, count: int
) -> Harmonics:
    """What an analyser finds on the harmonics of a rough pitch, which is NaN in rests."""
    times_s = np.arange(len(guides_hz), dtype=np.float64) * hop_s
    frames = np.rint(np.arange(0, times_s[-1] + HOP_S, HOP_S) / hop_s).astype(int)
    pitches_hz = np.take(guides_hz, frames, mode="clip")
    rough_pitch = filled_rough_pitch(pitches_hz, ~np.isnan(pitches_hz))
    tracks = analyse(method, sound.astype(np.float32), rate_hz, rough_pitch, count)
    rough_hz = np.where(np.isnan(guides_hz), rough_pitch.at(times_s), guides_hz)
    return as_harmonics(tracks, rate_hz, hop_s, rough_hz, count)
