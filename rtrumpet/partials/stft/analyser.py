"""The baseline: peaks of a short-time Fourier transform, linked as McAulay and Quatieri do."""

from rtrumpet.native.compiler import Integers, Samples
from rtrumpet.partials.peaks.frames import plan_frames
from rtrumpet.partials.peaks.greedy import MCAULAY_QUATIERI, coast_over_gaps, link_greedily
from rtrumpet.partials.peaks.links import linked_tracks
from rtrumpet.partials.peaks.picking import PeakTable, gather_peaks, spectral_peaks
from rtrumpet.partials.rough_pitch import RoughPitch
from rtrumpet.partials.tracks import ProgressCallback, Tracks, no_progress


def analyse(
    sound: Samples,
    rate_hz: int,
    rough_pitch: RoughPitch,
    most_partials: int,
    report: ProgressCallback = no_progress,
) -> Tracks:
    def measure(centres: Integers, window_samples: int) -> PeakTable:
        return spectral_peaks(sound, rate_hz, centres, window_samples, most_partials)

    peaks = gather_peaks(plan_frames(len(sound), rate_hz, rough_pitch), rate_hz, measure, report)
    links = link_greedily(peaks, MCAULAY_QUATIERI)
    coast_over_gaps(peaks, links, MCAULAY_QUATIERI)
    return linked_tracks(peaks, links)
