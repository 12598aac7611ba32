"""Automatic gain: how loud the input is, and how much louder the trumpet should be.

The trumpet's level is the input's plus a boost, which hardly moves during playing. The boost is
also the gain of the loop from loudspeaker to microphone, so it guards against feedback: a howl runs
into the ceiling and is cut back, and only a clean release lets the boost rise again.
"""

from rtrumpet.dsp.curves import approach, clamp
from rtrumpet.estimation.hearing.note_detector import HOP_S, NoteDetector
from rtrumpet.estimation.hearing.signal import SILENCE_DB
from rtrumpet.native.compiler import Record, kernel

CEILING_DB = -13.0  # RMS; the peaks of a trumpet then just clear full scale
_FIRST_BOOST_DB = -6.0
_BACK_OFF_DB = 6.0
_BOOST_SLEW_DB_S = 100.0
# A quiet microphone is raised at once to the first of these, and in time to the second.
_LEAST_FIRST_DB, _LEAST_LOUD_DB = -30.0, -23.0
_FIRST_NOTE_S = (0.06, 0.4)
_FIRST_NOTE_BELOW_LOUD_DB = 6.0
_RISE_DB_S, _LARGEST_RISE_DB = 0.5, 3.0
_LOUD_DECAY_DB_S = 0.3
# A loop that is near howling could not fall silent as fast as this.
_STRONG_DB, _CLEAN_FADE_S, _CLEAN_REST_S = 15.0, 0.15, 0.2
# Until a clean release is seen, fading notes are damped a little, so that such a loop cannot ring.
_UNDAMPED_DB, _DAMPING_SLOPE, _MOST_DAMPING_DB = 5.0, 0.25, 4.0
# An echo can start a note anew. It still counts as fading, unless it is slower or follows a rest.
_RECENT_DECAY_DB_S, _ECHO_REST_S = 15.0, 0.04


class Loudness(Record):
    loud_db: float  # of the player's loud notes
    boost_db: float
    wanted_boost_db: float
    played_s: float
    pending_rise_db: float  # the rise that the next clean release may give
    fading_s: float
    resting_s: float
    is_proven_stable: bool
    recent_db: float
    note_db: float
    damping_db: float


def prepare_loudness(loudness: Loudness) -> None:
    loudness.loud_db = loudness.recent_db = SILENCE_DB
    loudness.boost_db = loudness.wanted_boost_db = _FIRST_BOOST_DB


@kernel
def _track_loud_level(loudness: Loudness, level_db: float) -> None:
    loudness.played_s += HOP_S
    loudness.pending_rise_db = min(loudness.pending_rise_db + _RISE_DB_S * HOP_S, _LARGEST_RISE_DB)
    is_first = loudness.played_s < _FIRST_NOTE_S[1]
    loud_db = level_db + is_first * _FIRST_NOTE_BELOW_LOUD_DB
    loudness.loud_db = max(loudness.loud_db - _LOUD_DECAY_DB_S * HOP_S, loud_db)
    if is_first and loudness.played_s > _FIRST_NOTE_S[0]:
        needed_db = _LEAST_FIRST_DB + _FIRST_NOTE_BELOW_LOUD_DB - loudness.loud_db
        loudness.wanted_boost_db = max(needed_db, _FIRST_BOOST_DB)


@kernel
def _track_release(loudness: Loudness, detector: NoteDetector) -> None:
    recent_db = loudness.recent_db - _RECENT_DECAY_DB_S * HOP_S
    has_rested = loudness.resting_s > _ECHO_REST_S
    loudness.recent_db = detector.level_db if has_rested else max(recent_db, detector.level_db)
    loudness.note_db = (
        detector.level_db if detector.is_attack else max(loudness.note_db, detector.level_db)
    )
    is_strong = detector.is_sounding and detector.level_db > loudness.loud_db - _STRONG_DB
    loudness.fading_s = 0.0 if is_strong else loudness.fading_s + detector.is_sounding * HOP_S
    loudness.resting_s = 0.0 if detector.is_sounding else loudness.resting_s + HOP_S
    if loudness.resting_s > _CLEAN_REST_S and loudness.fading_s < _CLEAN_FADE_S:
        missing_db = _LEAST_LOUD_DB - loudness.loud_db - loudness.wanted_boost_db
        loudness.wanted_boost_db += clamp(missing_db, 0.0, loudness.pending_rise_db)
        loudness.pending_rise_db = 0.0
        loudness.is_proven_stable = loudness.played_s > _FIRST_NOTE_S[1]
    faded_db = max(loudness.note_db, loudness.recent_db) - detector.level_db
    damping_db = _DAMPING_SLOPE * (faded_db - _UNDAMPED_DB)
    most_db = 0.0 if loudness.is_proven_stable else _MOST_DAMPING_DB
    loudness.damping_db = clamp(damping_db, 0.0, most_db)


@kernel
def update_loudness(loudness: Loudness, detector: NoteDetector) -> None:
    """Update the boost and the damping. Call it once a hop."""
    if detector.is_sounding:
        _track_loud_level(loudness, detector.level_db)
    _track_release(loudness, detector)
    boost_db = approach(loudness.boost_db, loudness.wanted_boost_db, _BOOST_SLEW_DB_S * HOP_S)
    if detector.is_sounding and detector.level_db + boost_db > CEILING_DB:
        boost_db = CEILING_DB - detector.level_db
        loudness.wanted_boost_db = min(loudness.wanted_boost_db, boost_db - _BACK_OFF_DB)
        loudness.is_proven_stable = False
        loudness.played_s = max(loudness.played_s, _FIRST_NOTE_S[1])
    loudness.boost_db = boost_db
