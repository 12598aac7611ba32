"""Automatic gain: how loud the input is, and how much louder the trumpet should be.

The trumpet's level is the input's plus a boost, which hardly moves during playing.
"""

from rtrumpet.dsp.curves import approach, clamp
from rtrumpet.estimation.hearing.note_detector import NoteDetector
from rtrumpet.estimation.hearing.signal import HOP_S, SILENCE_DB
from rtrumpet.native.compiler import Record, kernel

CEILING_DB = -13.0  # RMS; the peaks of a trumpet then just clear full scale
_FIRST_BOOST_DB = -6.0
_BACK_OFF_DB = 6.0
_BOOST_SLEW_DB_S = 100.0
# A quiet microphone is raised at once to the first of these, and in its rests to the second.
_LEAST_FIRST_DB, _LEAST_LOUD_DB = -30.0, -23.0
_FIRST_NOTE_S = (0.06, 0.4)
_FIRST_NOTE_BELOW_LOUD_DB = 6.0
_RISE_DB_S, _LARGEST_RISE_DB, _REST_S = 0.5, 3.0, 0.2
_LOUD_DECAY_DB_S = 0.3


class Loudness(Record):
    loud_db: float  # of the player's loud notes
    boost_db: float
    wanted_boost_db: float
    played_s: float
    resting_s: float
    pending_rise_db: float  # the rise that the next rest may give
    output_db: float  # the level to play


def prepare_loudness(loudness: Loudness) -> None:
    loudness.loud_db = SILENCE_DB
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
def update_loudness(loudness: Loudness, detector: NoteDetector) -> None:
    """Update `output_db`. Call it once a hop."""
    loudness.resting_s = 0.0 if detector.is_sounding else loudness.resting_s + HOP_S
    if detector.is_sounding:
        _track_loud_level(loudness, detector.level_db)
    elif loudness.resting_s > _REST_S:
        missing_db = _LEAST_LOUD_DB - loudness.loud_db - loudness.wanted_boost_db
        loudness.wanted_boost_db += clamp(missing_db, 0.0, loudness.pending_rise_db)
        loudness.pending_rise_db = 0.0
    loudness.boost_db = approach(
        loudness.boost_db, loudness.wanted_boost_db, _BOOST_SLEW_DB_S * HOP_S
    )
    if not detector.is_sounding:
        return
    if detector.level_db + loudness.boost_db > CEILING_DB:
        loudness.boost_db = CEILING_DB - detector.level_db
        loudness.wanted_boost_db = min(loudness.wanted_boost_db, loudness.boost_db - _BACK_OFF_DB)
        loudness.played_s = max(loudness.played_s, _FIRST_NOTE_S[1])
    loudness.output_db = detector.level_db + loudness.boost_db - detector.tail.damping_db
