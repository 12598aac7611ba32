"""Geier's analyser (2006): every peak is a linear chirp, whose rate helps to link it."""

from typing import Literal

from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Integers, Samples
from rtrumpet.partials.chirp.ambiguity import estimate_chirps, new_chirp_estimator
from rtrumpet.partials.chirp.crossings import coast_through_crossings
from rtrumpet.partials.chirp.hmm import link_by_viterbi
from rtrumpet.partials.peaks.frames import WINDOW_PERIODS, plan_frames
from rtrumpet.partials.peaks.greedy import GEIER, coast_over_gaps, link_greedily
from rtrumpet.partials.peaks.links import linked_tracks
from rtrumpet.partials.peaks.picking import PeakTable, gather_peaks, spectral_peaks
from rtrumpet.partials.rough_pitch import RoughPitch
from rtrumpet.partials.tracks import ProgressCallback, Tracks, no_progress

# Short, because the amplitude is taken as constant over both, and attacks last a few periods.
_AMBIGUITY_WINDOW_PERIODS = 2.5
_LONGEST_LAG_PERIODS = 1.0


def analyse(
    sound: Samples,
    rate_hz: int,
    rough_pitch: RoughPitch,
    most_partials: int,
    report: ProgressCallback = no_progress,
    tracker: Literal["greedy", "hmm"] = "greedy",
) -> Tracks:
    if tracker not in ("greedy", "hmm"):
        raise RtrumpetError(f"there is no tracker {tracker!r}; choose greedy or hmm")
    estimator = new_chirp_estimator(_AMBIGUITY_WINDOW_PERIODS, _LONGEST_LAG_PERIODS)

    def measure(centres: Integers, window_samples: int) -> PeakTable:
        candidates = spectral_peaks(sound, rate_hz, centres, window_samples, most_partials)
        spacing_hz = WINDOW_PERIODS * rate_hz / window_samples
        return estimate_chirps(estimator, sound, rate_hz, centres, spacing_hz, candidates)

    peaks = gather_peaks(plan_frames(len(sound), rate_hz, rough_pitch), rate_hz, measure, report)
    links = link_by_viterbi(peaks) if tracker == "hmm" else link_greedily(peaks, GEIER)
    coast_over_gaps(peaks, links, GEIER)
    coast_through_crossings(peaks, links)
    return linked_tracks(peaks, links)
