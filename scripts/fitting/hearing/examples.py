"""What the core hears in each hop of a scene, and what the network should say of it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from rtrumpet.estimation.hearing.pitch.candidates import (
    HOP_CUES,
    MOST_CANDIDATES,
    Candidate,
    Candidates,
    find_candidates,
)
from rtrumpet.estimation.hearing.pitch.network import LONGEST_AGE_S
from rtrumpet.estimation.hearing.signal import (
    HOP_S,
    HOP_SAMPLES,
    SignalHistory,
    append_samples,
    prepare_history,
)
from rtrumpet.native.compiler import Floats, entry_point
from scripts.fitting.hearing.scenes import HOPS, Scene

_NEAR_SEMITONES = 0.5
_PATIENCE_HOPS = round(0.13 / HOP_S)  # A shorter gap is no rest.
_LEAP_HOPS, _LEAP_SEMITONES = 10, 0.7


class Examples(NamedTuple):
    """Each has a row for each hop."""

    hop_cues: Any
    candidate_cues: Any
    is_there: Any
    is_right: Any
    answers: Any  # These are the three of `network.Network`, or NaN where they are not known.


@entry_point(nogil=True)
def _find_all(
    history: SignalHistory, candidates: Candidates, sound: Floats, found: Any, cues: Any
) -> None:
    for hop in range(len(found)):
        append_samples(history, sound[hop * HOP_SAMPLES : (hop + 1) * HOP_SAMPLES])
        find_candidates(candidates, history)
        for index in range(HOP_CUES):
            cues[hop, index] = candidates.cues[index]
        for index in range(candidates.count):
            found[hop, index] = candidates.each[index]


def _ages(pitches: Floats) -> Floats:
    """The time since a note began or leapt, as a share of the longest that counts."""
    hops, before = np.arange(HOPS), np.roll(pitches, _LEAP_HOPS // 2)
    is_held = abs(np.roll(pitches, -_LEAP_HOPS // 2) - before) < _LEAP_SEMITONES
    is_held = ndimage.maximum_filter1d(is_held, _LEAP_HOPS - 1)
    ages_s = HOP_S * (hops - np.maximum.accumulate(hops * ~is_held))
    return np.where(np.isfinite(pitches), (ages_s / LONGEST_AGE_S).clip(max=1), np.nan)


def examples(scene: Scene) -> Examples:
    history, cues = SignalHistory.zeroed(), np.empty((HOPS, HOP_CUES), np.float32)
    found = Candidate.table(HOPS * MOST_CANDIDATES).reshape(HOPS, -1)
    prepare_history(history)
    _find_all(history, Candidates.zeroed(), scene.heard, found, cues)
    # A hop's pitch is that of 4 ms before its end.
    pitches = np.append(np.nan, scene.pitches[:-1])
    is_right = abs(found.pitch - pitches[:, None]) < _NEAR_SEMITONES
    is_voiced = np.isfinite(pitches)
    is_playing = np.convolve(is_voiced, np.ones(_PATIENCE_HOPS))[:HOPS] > 0
    answers = np.column_stack([is_voiced, is_playing, _ages(pitches)]).astype(np.float16)
    answers[~scene.is_known] = np.nan
    own_cues = found.cues.astype(np.float16)
    return Examples(cues.astype(np.float16), own_cues, found.pitch > 0, is_right, answers)
