"""The harmonics of one voice over time, from windows a few periods long (D'haes 2004, 7.7)."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtrumpet.analysis.partials import Partials, new_partials
from rtrumpet.analysis.refinement import RefineOptions, refine
from rtrumpet.analysis.spectrum import (
    SHORTEST_WINDOW_SAMPLES,
    Spectrum,
    new_spectrum,
    transform_frame,
)
from rtrumpet.analysis.synthesis import WINDOW_HOPS, overlap_add
from rtrumpet.analysis.timeline import LOWEST_PITCH_HZ, checked_sound, frame_times_s
from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Complexes, Floats, entry_point, kernel

GUIDE_RATIO = 1.06  # a fundamental stays within a semitone of its guide
# Harmonics, and steps at most. The first six still meet their lobes when the guide is a semitone
# out; the first twenty settle the fundamental, at a cost that does not grow in low notes.
_ROUGH_STAGE, _FINE_STAGE = (6, 4), (20, 12)
_TOLERANCE = 3e-5  # of the fundamental: a twentieth of a cent
_GUARD_HARMONICS = 2  # fitted above the top, or they would leak into those below it
_NYQUIST_MARGIN_BINS = 1.0  # any nearer, a harmonic is hard to tell from its image


class Harmonics(NamedTuple):
    times_s: Floats
    fundamentals_hz: Floats
    amplitudes: Complexes  # [frame, k - 1]: peak amplitude, and cosine phase at the frame's time
    rate_hz: int
    hop_s: float


class Analyser(NamedTuple):
    spectrum: Spectrum
    partials: Partials
    rate_hz: float
    top_hz: float
    periods: float
    shortest_window_samples: float
    harmonic_count: int


def new_analyser(
    rate_hz: int, lowest_guide_hz: float, top_hz: float, periods: float, shortest_s: float = 0.0
) -> Analyser:
    """Allocate all that `analyse_frame` needs."""
    if not (top_hz > 0 and 2 <= periods < math.inf):
        raise RtrumpetError(
            f"cannot analyse {periods} periods up to {top_hz} Hz; "
            "give two periods or more, and a positive frequency"
        )
    count = max(int(min(top_hz, rate_hz / 2) * GUIDE_RATIO / lowest_guide_hz), 1)
    shortest = max(shortest_s * rate_hz, SHORTEST_WINDOW_SAMPLES)
    spectrum = new_spectrum(max(periods * rate_hz / lowest_guide_hz, shortest))
    partials = new_partials([count + _GUARD_HARMONICS])
    settings = float(rate_hz), float(top_hz), float(periods), shortest
    return Analyser(spectrum, partials, *settings, count)


@kernel
def transform_frame_near(analyser: Analyser, sound: Floats, instant: float, guide_hz: float) -> int:
    """Transform the frame at an instant. Returns its centre, moved inward at the sound's ends."""
    length = max(analyser.periods * analyser.rate_hz / guide_hz, analyser.shortest_window_samples)
    reach = min(int(length / 2), len(sound) // 2)
    centre = min(max(round(instant), reach), len(sound) - 1 - reach)
    transform_frame(analyser.spectrum, sound, centre, length)
    return centre


@entry_point(nogil=True)
def analyse_frame(
    analyser: Analyser, sound: Floats, instant: float, guide_hz: float, amplitudes: Complexes
) -> float:
    """Fill in the harmonics at `instant`, in samples, and return the fundamental in hertz."""
    spectrum, partials = analyser.spectrum, analyser.partials
    centre = transform_frame_near(analyser, sound, instant, guide_hz)
    bin_hz = analyser.rate_hz / spectrum.grid.window_samples
    partials.fundamentals_bins[0] = guide_bins = guide_hz / bin_hz
    lowest_bins, highest_bins = guide_bins / GUIDE_RATIO, guide_bins * GUIDE_RATIO
    top_hz = min(analyser.top_hz, analyser.rate_hz / 2 - _NYQUIST_MARGIN_BINS * bin_hz)
    wanted = min(int(top_hz * GUIDE_RATIO / guide_hz), analyser.harmonic_count)
    for count, steps in (_ROUGH_STAGE, _FINE_STAGE, (wanted, 1)):
        partials.selection.steering = min(count, wanted)
        partials.selection.offered = min(count, wanted) + _GUARD_HARMONICS
        options = RefineOptions(
            False, False, steps, _TOLERANCE * guide_bins, lowest_bins, highest_bins
        )
        refine(partials, spectrum, options)

    fundamental_hz = float(partials.fundamentals_bins[0] * bin_hz)
    turn = cmath.exp(2j * math.pi * fundamental_hz * (instant - centre) / analyser.rate_hz)
    phasor = 1 + 0j
    for index in range(len(amplitudes)):
        phasor *= turn
        is_wanted = index < wanted and (index + 1) * fundamental_hz <= top_hz
        amplitudes[index] = partials.amplitudes[index] * phasor if is_wanted else 0j
    return fundamental_hz


@entry_point(nogil=True)
def _analyse_frames(
    analyser: Analyser, sound: Floats, times_s: Floats, pitches_hz: Floats, amplitudes: Complexes
) -> None:
    for frame in range(len(times_s)):
        instant, guide_hz = times_s[frame] * analyser.rate_hz, pitches_hz[frame]
        pitches_hz[frame] = analyse_frame(analyser, sound, instant, guide_hz, amplitudes[frame])


def track_harmonics(
    sound: Floats,
    rate_hz: int,
    guide_hz: float | Callable[[Floats], Floats],
    hop_s: float = 0.005,
    top_hz: float = 16_000,
    periods: float = 3,
) -> Harmonics:
    """Analyse a whole sound. The guide is its rough fundamental, or that as a function of times."""
    sound = checked_sound(sound, rate_hz)
    times_s = frame_times_s(len(sound), rate_hz, hop_s)
    pitches_hz = np.empty(len(times_s))
    pitches_hz[:] = guide_hz(times_s) if callable(guide_hz) else guide_hz
    if not np.all((pitches_hz >= LOWEST_PITCH_HZ) & (pitches_hz < rate_hz / 2)):
        raise RtrumpetError(
            f"the guide runs from {pitches_hz.min():g} to {pitches_hz.max():g} Hz; "
            f"keep it between {LOWEST_PITCH_HZ:g} and {rate_hz / 2:g} Hz"
        )
    analyser = new_analyser(rate_hz, pitches_hz.min(), top_hz, periods)
    amplitudes = np.zeros((len(times_s), analyser.harmonic_count), np.complex128)
    _analyse_frames(analyser, sound, times_s, pitches_hz, amplitudes)
    return Harmonics(times_s, pitches_hz, amplitudes, rate_hz, hop_s)


def synthesise(harmonics: Harmonics, frames: int) -> Floats:
    """So many samples of the harmonics, in phase with the sound that they came from."""
    cycles = np.asarray(harmonics.fundamentals_hz, np.float64) / harmonics.rate_hz
    amplitudes = np.ascontiguousarray(harmonics.amplitudes, np.complex128)
    if amplitudes.ndim != 2 or len(amplitudes) != len(cycles):
        raise RtrumpetError(
            f"amplitudes of shape {amplitudes.shape} do not fit; give {len(cycles)} rows"
        )
    hop_samples = float(harmonics.hop_s * harmonics.rate_hz)
    sound = np.zeros(frames)
    overlap_add(new_spectrum(WINDOW_HOPS * hop_samples), hop_samples, cycles, amplitudes, sound)
    return sound
