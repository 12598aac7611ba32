"""The pitches that a hop may have, and the cues from which the network tells the player's."""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.curves import clamp, mix
from rtrumpet.estimation.hearing.pitch.periods import (
    WINDOW_SAMPLES,
    Dips,
    aperiodicity_near,
    find_dips,
)
from rtrumpet.estimation.hearing.pitch.salience import (
    BANDS,
    HARMONIC_CUES,
    Salience,
    band_cues,
    harmonic_cues,
    take_peak,
    update_salience,
)
from rtrumpet.estimation.hearing.signal import HOP_S, SILENCE_DB, SignalHistory, period_of, pitch_of
from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

_DIPS, _PEAKS = 7, 3
MOST_CANDIDATES = _DIPS + _PEAKS
# The level is compared with its averages over these times, and with peaks that fall so fast.
_AVERAGES_S, _PEAK_FALLS_DB_S = (0.01, 0.04, 0.15), (40.0, 8.0, 1.0)
_PERIOD_CUES, _LEVEL_CUES = 9, 7
CANDIDATE_CUES, HOP_CUES = _PERIOD_CUES + HARMONIC_CUES, _LEVEL_CUES + 2 * BANDS
_APERIODICITY_FLOOR, _LEAST_WITHOUT_DIP = 0.02, 0.4
_OCTAVE_COST = 0.15  # in aperiodicity; or the multiples of one period would take every place
_SAME_PITCH_SEMITONES, _FARTHEST_DB = 0.2, 40.0


class Candidate(Record):
    pitch: float
    aperiodicity: float
    is_dip: bool  # rather than a peak of the harmonic sum
    score: float  # It is the logarithm of a probability, plus a constant.
    cues: Annotated[Samples, CANDIDATE_CUES]


class Candidates(Record):
    """No cue depends on the microphone's gain."""

    count: int
    each: Annotated[list[Candidate], MOST_CANDIDATES]
    cues: Annotated[Samples, HOP_CUES]  # These are of the sound as a whole.
    earlier_db: Annotated[Floats, _LEVEL_CUES - 1]  # They count from silence, as they start at 0.
    dips: Dips
    salience: Salience


@kernel
def _add(candidates: Candidates, pitch: float, is_dip: bool) -> None:
    candidate, period, dips = candidates.each[candidates.count], period_of(pitch), candidates.dips
    candidates.count += 1
    candidate.pitch, candidate.is_dip, cues = pitch, is_dip, candidate.cues
    for age in range(3):
        shorter, own = 1.0, aperiodicity_near(dips, age, period)
        for divisor in (2, 3, 5):
            shorter = min(shorter, aperiodicity_near(dips, age, period / divisor))
        cues[2 * age] = math.log(own + _APERIODICITY_FLOOR)
        cues[2 * age + 1] = math.log(shorter + _APERIODICITY_FLOOR)
        if age == 0:  # Without a dip, the wave only happens to be alike there.
            candidate.aperiodicity = own if is_dip else max(own, _LEAST_WITHOUT_DIP)
    cues[6] = math.log(aperiodicity_near(dips, 1, 2 * period) + _APERIODICITY_FLOOR)
    cues[7], cues[8] = pitch, is_dip
    harmonic_cues(candidates.salience, period, cues[_PERIOD_CUES:])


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
def _add_level_cues(candidates: Candidates) -> None:
    level_db, earlier_db = candidates.salience.level_db - SILENCE_DB, candidates.earlier_db
    for index in range(len(earlier_db)):
        last_db = max(earlier_db[index], level_db - _FARTHEST_DB)
        if index < len(_AVERAGES_S):
            last_db = min(last_db, level_db + _FARTHEST_DB)
        candidates.cues[index] = max(level_db - last_db, -_FARTHEST_DB)
        if index < len(_AVERAGES_S):
            earlier_db[index] = mix(last_db, level_db, HOP_S / _AVERAGES_S[index])
        else:  # A peak follows the slowest average, so that a knock hardly counts.
            earlier_db[index] = max(last_db - _PEAK_FALLS_DB_S[index - 3] * HOP_S, earlier_db[2])
    latest_db = 10 * math.log10(candidates.dips.energies[WINDOW_SAMPLES] + 1e-20) - SILENCE_DB
    candidates.cues[_LEVEL_CUES - 1] = clamp(latest_db - level_db, -2 * _FARTHEST_DB, 0.0)


@entry_point(nogil=True)
def find_candidates(candidates: Candidates, history: SignalHistory) -> None:
    """Call it once a hop. There is always at least one."""
    find_dips(candidates.dips, history.low_band)
    update_salience(candidates.salience, history.full_band)
    _add_level_cues(candidates)
    band_cues(candidates.salience, candidates.cues[_LEVEL_CUES:])
    candidates.count = 0
    _add_dips(candidates)
    for _ in range(_PEAKS):
        pitch, is_new = take_peak(candidates.salience), True
        for index in range(candidates.count):
            is_new &= abs(candidates.each[index].pitch - pitch) > _SAME_PITCH_SEMITONES
        if is_new:
            _add(candidates, pitch, False)
