"""The pitch and the level of the input, hop by hop."""

from typing import Annotated

from rtrumpet.estimation.hearing.pitch.candidates import Candidates, find_candidates
from rtrumpet.estimation.hearing.pitch.network import (
    AGE,
    ANSWERS,
    LONGEST_AGE_S,
    PLAYING,
    VOICED,
    Network,
    run_network,
)
from rtrumpet.estimation.hearing.pitch.path import PATH_HOPS, PitchPath, extend_path, pitch_on_path
from rtrumpet.estimation.hearing.pitch.periods import EXACT_LAG, WINDOW_SAMPLES, refine_period
from rtrumpet.estimation.hearing.signal import (
    HISTORY_SAMPLES,
    HOP_S,
    LEVEL_WINDOW_SAMPLES,
    SILENCE_DB,
    SignalHistory,
    append_samples,
    level_db,
    period_of,
    pitch_of,
    prepare_history,
    whole_periods,
)
from rtrumpet.native.compiler import Floats, Record, entry_point, kernel

_OUT_OF_RANGE_COST = 3.0  # a clear note out there still wins, and so is not taken for its octave
_REFINED_APERIODICITY = 0.4
# No room holds a tone this steady, so it is the player's, whatever the network says.
_STEADY_S, _STEADY_DB, _STEADY_APERIODICITY = 0.04, 0.5, 0.005
_SOON_HOPS, _LATER_HOPS = 8, 30  # By then, the network is surer of an onset and of a rest.


class Observation(Record):
    pitch: float
    aperiodicity: float  # 1 if the pitch is out of range
    voiced: float  # These three are the network's answers.
    playing: float
    age_s: float
    level_db: float


class PitchTracker(Record):
    lowest_pitch: float
    highest_pitch: float
    level_period: float
    smooth_db: float
    steady_s: float
    answers: Annotated[Floats, PATH_HOPS, ANSWERS]
    levels_db: Annotated[Floats, PATH_HOPS]
    path: PitchPath
    candidates: Candidates
    network: Network
    history: SignalHistory


def set_pitch_range(tracker: PitchTracker, lowest_note: float, highest_note: float) -> None:
    tracker.lowest_pitch, tracker.highest_pitch = lowest_note - 0.5, highest_note + 0.5


def prepare_tracker(tracker: PitchTracker, pitch_range: tuple[float, float]) -> None:
    set_pitch_range(tracker, *pitch_range)
    tracker.level_period, tracker.levels_db[:] = LEVEL_WINDOW_SAMPLES, SILENCE_DB
    prepare_history(tracker.history)


@kernel
def _is_in_range(tracker: PitchTracker, pitch: float) -> bool:
    return tracker.lowest_pitch < pitch < tracker.highest_pitch


@entry_point(nogil=True)
def track_hop(tracker: PitchTracker, hop: Floats) -> None:
    history, candidates, path = tracker.history, tracker.candidates, tracker.path
    append_samples(history, hop)
    find_candidates(candidates, history)
    run_network(tracker.network, candidates)
    for index in range(candidates.count):
        if not _is_in_range(tracker, candidates.each[index].pitch):
            candidates.each[index].score -= _OUT_OF_RANGE_COST
    extend_path(path, candidates)
    best = candidates.each[path.best]
    if best.is_dip and best.aperiodicity < _REFINED_APERIODICITY:
        tracker.level_period, _ = refine_period(
            history.low_band, period_of(best.pitch), WINDOW_SAMPLES, EXACT_LAG, False
        )
        path.hops[path.newest].pitches[path.best] = pitch_of(tracker.level_period)
    window = whole_periods(tracker.level_period, LEVEL_WINDOW_SAMPLES)
    tracker.levels_db[path.newest] = level_db(history.full_band, HISTORY_SAMPLES, window)
    rise_db = tracker.levels_db[path.newest] - tracker.smooth_db
    tracker.smooth_db += rise_db * (HOP_S / _STEADY_S if abs(rise_db) < 4 * _STEADY_DB else 1.0)
    is_steady = abs(rise_db) < _STEADY_DB and best.aperiodicity < _STEADY_APERIODICITY
    tracker.steady_s = (tracker.steady_s + HOP_S) * is_steady
    for answer in range(ANSWERS):
        is_sure = tracker.steady_s > 2 * _STEADY_S
        tracker.answers[path.newest, answer] = 1.0 if is_sure else tracker.network.answers[answer]


@kernel
def observe(tracker: PitchTracker, hops_ago: int, observation: Observation) -> None:
    """The further back, the surer the pitch. It reaches less than PATH_HOPS."""
    observation.pitch, aperiodicity = pitch_on_path(tracker.path, hops_ago)
    observation.aperiodicity = aperiodicity if _is_in_range(tracker, observation.pitch) else 1.0
    hop = (tracker.path.newest - hops_ago) % PATH_HOPS
    now = tracker.answers[hop]
    soon = tracker.answers[(hop + min(hops_ago, _SOON_HOPS)) % PATH_HOPS]
    later = tracker.answers[(hop + min(hops_ago, _LATER_HOPS)) % PATH_HOPS]
    observation.level_db, observation.playing = tracker.levels_db[hop], later[PLAYING]
    observation.voiced = max(now[VOICED], soon[VOICED])
    observation.age_s = LONGEST_AGE_S * soon[AGE] - min(hops_ago, _SOON_HOPS) * HOP_S
