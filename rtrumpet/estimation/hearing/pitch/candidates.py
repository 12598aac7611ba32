"""The pitches that a hop may have, each scored by its periodicity and by its harmonics."""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.curves import approach, clamp, mix
from rtrumpet.estimation.hearing.pitch.periods import Dips, aperiodicity_near, find_dips
from rtrumpet.estimation.hearing.pitch.salience import (
    Salience,
    harmonic_sums,
    take_peak,
    update_salience,
)
from rtrumpet.estimation.hearing.signal import HOP_S, SignalHistory, period_of, pitch_of
from rtrumpet.native.compiler import Floats, Record, entry_point, kernel

_DIPS, _PEAKS = 7, 3
MOST_CANDIDATES = _DIPS + _PEAKS
# A score is the sum of the cues times these weights, and is a log probability. The first weight is
# for a dry sound, whose latest periods tell most, and the second for one in which notes overlap.
# `python -m scripts.fitting.pitch` finds them, from melodies in simulated rooms.
CUE_WEIGHTS = {
    "log aperiodicity": (-2.8, -1.5),
    "log aperiodicity at the best fraction of the period": (0.9, 0.9),
    "octaves below the resolved notes": (-0.9, 0.9),
    "is a dip": (2.7, 1.4),
    "fundamental": (7.5, 7.8),
    "harmonics": (4.2, 8.8),
    "valleys": (-8.4, -12.2),
    "rise of the harmonics": (20.0, 25.3),
}
_WEIGHTS = np.array(list(CUE_WEIGHTS.values()))
# Overlap shows in the usual aperiodicity of the strongest series of harmonics.
_DRY_DB, _OVERLAPPING_DB, _OVERLAP_SPEED_S, _PITCHED_APERIODICITY = -25.0, -12.0, 0.3, 0.7
_APERIODICITY_FLOOR, _LEAST_WITHOUT_DIP = 0.02, 0.4
_LOWEST_RESOLVED_PITCH = 50
_OCTAVE_COST = 0.15  # in aperiodicity; or the multiples of one period would take every place
_SAME_PITCH_SEMITONES = 0.2


class Candidate(Record):
    pitch: float
    aperiodicity: float
    rise: float  # the share of its harmonics that is new
    is_dip: bool  # rather than a peak of the harmonic sum
    score: float
    cues: Annotated[Floats, len(_WEIGHTS)]


class Candidates(Record):
    count: int
    overlap: float  # from 0 in a dry room to 1
    each: Annotated[list[Candidate], MOST_CANDIDATES]
    dips: Dips
    salience: Salience


@kernel
def _add(candidates: Candidates, pitch: float, is_dip: bool) -> None:
    candidate, period, shorter = candidates.each[candidates.count], period_of(pitch), 1.0
    candidates.count += 1
    candidate.pitch, candidate.is_dip = pitch, is_dip
    candidate.aperiodicity = aperiodicity_near(candidates.dips, period)
    for divisor in (2, 3, 5, 7):
        shorter = min(shorter, aperiodicity_near(candidates.dips, period / divisor))
    cues = candidate.cues
    cues[0] = math.log(candidate.aperiodicity + _APERIODICITY_FLOOR)
    cues[1] = math.log(shorter + _APERIODICITY_FLOOR)
    if not is_dip:  # the wave only happens to be alike there
        candidate.aperiodicity = max(candidate.aperiodicity, _LEAST_WITHOUT_DIP)
    cues[2] = max(_LOWEST_RESOLVED_PITCH - pitch, 0.0) / 12
    cues[3] = is_dip
    cues[4], cues[5], cues[6], cues[7] = harmonic_sums(candidates.salience, period)
    candidate.rise, candidate.score = cues[7] / (cues[5] + 1e-9), 0.0
    for index in range(len(_WEIGHTS)):
        weight = mix(_WEIGHTS[index, 0], _WEIGHTS[index, 1], candidates.overlap)
        candidate.score += weight * cues[index]


@kernel
def _add_dips(candidates: Candidates) -> None:
    dips = candidates.dips
    costs = dips.aperiodicities
    for dip in range(dips.count):
        costs[dip] += _OCTAVE_COST * math.log2(dips.periods[dip])
    for _ in range(min(dips.count, _DIPS)):
        best = 0
        for dip in range(dips.count):
            best = dip if costs[dip] < costs[best] else best
        costs[best] = np.inf
        _add(candidates, pitch_of(dips.periods[best]), True)


@kernel
def _update_overlap(candidates: Candidates, aperiodicity: float) -> None:
    if aperiodicity < _PITCHED_APERIODICITY:
        overlap = (10 * math.log10(aperiodicity + 1e-9) - _DRY_DB) / (_OVERLAPPING_DB - _DRY_DB)
        step = HOP_S / _OVERLAP_SPEED_S
        candidates.overlap = approach(candidates.overlap, clamp(overlap, 0.0, 1.0), step)


@entry_point(nogil=True)
def find_candidates(candidates: Candidates, history: SignalHistory) -> None:
    """Call it once a hop. There is always at least one."""
    find_dips(candidates.dips, history.low_band)
    update_salience(candidates.salience, history.full_band)
    candidates.count = 0
    _add_dips(candidates)
    for peak in range(_PEAKS):
        pitch, is_new = take_peak(candidates.salience), True
        if peak == 0:
            _update_overlap(candidates, aperiodicity_near(candidates.dips, period_of(pitch)))
        for index in range(candidates.count):
            is_new &= abs(candidates.each[index].pitch - pitch) > _SAME_PITCH_SEMITONES
        if is_new:
            _add(candidates, pitch, False)
