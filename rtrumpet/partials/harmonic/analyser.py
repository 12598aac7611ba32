"""Tracks from windows a few periods long, of one harmonic source or two (D'haes 2004, 7.7)."""

import cmath
import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from rtrumpet.analysis.harmonics import (
    GUIDE_RATIO,
    Analyser,
    analyse_frame,
    new_analyser,
    transform_frame_near,
)
from rtrumpet.analysis.partials import new_partials
from rtrumpet.analysis.refinement import RefineOptions, refine
from rtrumpet.native.compiler import Complexes, Floats, Samples, entry_point
from rtrumpet.partials.harmonic.tracking import HarmonicTracker
from rtrumpet.partials.harmonic.two_pitches import find_two_pitches
from rtrumpet.partials.rough_pitch import HOP_S, RoughPitch
from rtrumpet.partials.tracks import ProgressCallback, Tracks, no_progress, sorted_by_time

_TOP_HZ = 20_000.0
_PERIODS, _HOP_PERIODS, _SHORTEST_HOP_S = 3.0, 1.0, 0.003
# The harmonics of two sources come closer than those of one, and need a longer window.
_DUET_PERIODS, _DUET_SHORTEST_S, _DUET_CLOSEST_BINS = 6.0, 0.02, 0.7
_DUET_STEERING, _DUET_STEPS = 8, 4
_REACH_S = 0.15  # from a clear pitch: attacks, slurs and releases have none of their own
_FLOOR = 1e-4  # of the sound's peak
_PIECE_FRAMES, _CHOICE_FRAMES = 500, 25


@entry_point(nogil=True)
def _analyse_pair(
    duet: Analyser, sound: Floats, instant: float, pitches_hz: Floats, amplitudes: Complexes
) -> None:
    """Analyse both sources at once. Their harmonics are interleaved in `duet.partials`."""
    partials, spectrum = duet.partials, duet.spectrum
    centre = transform_frame_near(duet, sound, instant, min(pitches_hz[0], pitches_hz[1]))
    bin_hz = duet.rate_hz / spectrum.grid.window_samples
    for source in range(2):
        partials.fundamentals_bins[source] = pitches_hz[source] / bin_hz
    partials.selection.offered = min(4 * _DUET_STEERING, len(partials.numbers))
    refine(partials, spectrum, RefineOptions(False, False, _DUET_STEPS, 1e-3, 0.0, math.inf))
    for source in range(2):
        found_hz = partials.fundamentals_bins[source] * bin_hz
        if 1 / GUIDE_RATIO < found_hz / pitches_hz[source] < GUIDE_RATIO:
            pitches_hz[source] = found_hz
        partials.fundamentals_bins[source] = pitches_hz[source] / bin_hz
    partials.selection.offered = len(partials.numbers)
    refine(partials, spectrum, RefineOptions(False, False, 0, 0.0, 0.0, math.inf))
    for index in range(len(partials.numbers)):
        cycles = partials.frequencies_bins[index] * bin_hz / duet.rate_hz
        turn = cmath.exp(2j * math.pi * cycles * (instant - centre))
        amplitudes[index & 1, index >> 1] = partials.amplitudes[index] * turn


@entry_point(nogil=True)
def _analyse_frames(
    solo: Analyser,
    duet: Analyser,
    sound: Floats,
    instants: Floats,
    pitches_hz: Floats,
    amplitudes: Complexes,
) -> None:
    for frame in range(len(instants)):
        instant, guides_hz, found = instants[frame], pitches_hz[frame], amplitudes[frame]
        if len(guides_hz) == 2 and guides_hz[0] * guides_hz[1] > 0:
            _analyse_pair(duet, sound, instant, guides_hz, found)
            continue
        for source in range(len(guides_hz)):
            guide_hz = guides_hz[source]
            if guide_hz > 0:
                guides_hz[source] = analyse_frame(solo, sound, instant, guide_hz, found[source])


def _new_analysers(rate_hz: int, lowest_hz: float) -> tuple[Analyser, Analyser]:
    solo = new_analyser(rate_hz, lowest_hz, _TOP_HZ, _PERIODS, _PERIODS * _SHORTEST_HOP_S)
    duet = new_analyser(rate_hz, lowest_hz, _TOP_HZ, _DUET_PERIODS, _DUET_SHORTEST_S)
    partials = new_partials([duet.harmonic_count] * 2)
    partials.numbers[:], partials.sources[:] = np.divmod(np.arange(len(partials.numbers)) + 2, 2)
    partials.selection.steering = 2 * _DUET_STEERING
    partials.selection.closest_bins = _DUET_CLOSEST_BINS
    return solo, duet._replace(partials=partials)


def _frame_times_s(rough_pitch: RoughPitch, duration_s: float) -> Floats:
    grid_s = np.linspace(0, duration_s, math.ceil(duration_s / HOP_S) + 1)
    hops_s = np.maximum(_HOP_PERIODS / rough_pitch.at(grid_s[1:]), _SHORTEST_HOP_S)
    frames = np.append(0, np.cumsum(np.diff(grid_s) / hops_s))
    evenly = np.linspace(0, frames[-1], math.ceil(frames[-1]) + 1)
    return np.asarray(np.interp(evenly, frames, grid_s))


def _keep_strongest(amplitudes: Complexes, most_partials: int, floor: float) -> None:
    """Keep the strongest by their mean power over some frames, so that tracks do not flicker."""
    powers = abs(amplitudes) ** 2
    usual = np.where(powers > 0, uniform_filter1d(powers, _CHOICE_FRAMES, axis=0), 0)
    np.put_along_axis(amplitudes, np.argsort(-usual, axis=1)[:, most_partials:], 0, axis=1)
    amplitudes[usual < floor**2] = 0


def _pieces(
    sound: Samples,
    rate_hz: int,
    times_s: Floats,
    guides_hz: Floats,
    most: int,
    report: ProgressCallback,
) -> Iterator[Tracks]:
    floor, sources = _FLOOR * max(sound.max(), -sound.min()), guides_hz.shape[1]
    tracker = HarmonicTracker(most)
    for first in range(0, len(times_s), _PIECE_FRAMES):
        some_s, pitches_hz = (x[first : first + _PIECE_FRAMES] for x in (times_s, guides_hz))
        solo, duet = _new_analysers(rate_hz, pitches_hz.min(where=pitches_hz > 0, initial=1000))
        start = max(int(some_s[0] * rate_hz) - len(duet.spectrum.observed), 0)
        piece = sound[start : int(some_s[-1] * rate_hz) + len(duet.spectrum.observed)].astype(float)
        amplitudes = np.zeros((len(some_s), sources, solo.harmonic_count), np.complex128)
        _analyse_frames(solo, duet, piece, some_s * rate_hz - start, pitches_hz, amplitudes)
        _keep_strongest(amplitudes.reshape(len(some_s), -1), most, float(floor))
        yield from tracker.extend(some_s, pitches_hz, amplitudes)
        report(float(some_s[-1]))


def analyse(
    sound: Samples,
    rate_hz: int,
    rough_pitch: RoughPitch,
    most_partials: int,
    report: ProgressCallback = no_progress,
    sources: int = 1,
) -> Tracks:
    if not len(sound):
        return sorted_by_time([])
    times_s = _frame_times_s(rough_pitch, len(sound) / rate_hz)
    is_near = maximum_filter1d(rough_pitch.is_clear, 2 * round(_REACH_S / HOP_S) + 1)
    solo_hz = (rough_pitch.pitches_hz * is_near)[rough_pitch.frames_at(times_s)]
    guides_hz = solo_hz[:, None]
    if sources == 2:
        guides_hz = find_two_pitches(sound, rate_hz, times_s, solo_hz)
    return sorted_by_time(_pieces(sound, rate_hz, times_s, guides_hz, most_partials, report))
