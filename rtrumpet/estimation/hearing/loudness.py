"""Automatic gain: how loud the input is, and how much louder the trumpet should be.

The trumpet's level is the input's plus a boost, which hardly moves during playing. A knock, a cough
or a shout is too short to count as the player's loudness, and only ducks the trumpet for a moment.
"""

from typing import Annotated

from rtrumpet.dsp.curves import approach, clamp
from rtrumpet.estimation.hearing.note_detector import NoteDetector, is_confident
from rtrumpet.estimation.hearing.signal import HOP_S, SILENCE_DB
from rtrumpet.native.compiler import Floats, Record, kernel

CEILING_DB = -13.0  # RMS; the peaks of a trumpet then just clear full scale
_FIRST_BOOST_DB, _BOOST_SLEW_DB_S = -6.0, 100.0
# A quiet microphone is raised at once to the first of these, and in its rests to the second.
_LEAST_FIRST_DB, _LEAST_LOUD_DB = -24.5, -23.0
_FIRST_NOTE_S = 0.06, 0.4
_EARLY_SHORTFALL_DB = 5.0  # The first notes are taken to be this much softer than the loud ones.
_RISE_DB_S, _LARGEST_RISE_DB, _REST_S = 0.8, 3.0, 0.2
# The loud notes are those of the last few seconds of playing, less the very loudest pieces.
_PIECE_HOPS, _PIECES, _MOST_OUTLIERS, _LOUD_DECAY_DB_S = round(0.25 / HOP_S), 32, 4, 0.3
_HOLD_RATIO, _LONGEST_HOLD_S, _RELEASE_DB_S = 2.0, 1.0, 25.0  # These are the ducking's.


class Loudness(Record):
    loud_db: float  # of the player's loud notes
    boost_db: float
    wanted_boost_db: float
    duck_db: float
    hold_s: float
    played_hops: int
    resting_s: float
    pending_rise_db: float  # the rise that the next rest may give
    output_db: float  # the level to play
    peaks_db: Annotated[Floats, _PIECES]


def prepare_loudness(loudness: Loudness) -> None:
    loudness.loud_db = SILENCE_DB
    loudness.boost_db = loudness.wanted_boost_db = _FIRST_BOOST_DB


@kernel
def _ranked_db(peaks_db: Floats, outliers: int) -> float:
    """The highest peak that has more than `outliers` peaks at or above it."""
    ranked_db = SILENCE_DB
    for peak_db in peaks_db:
        higher = 0
        for other_db in peaks_db:
            higher += other_db >= peak_db
        ranked_db = max(ranked_db, peak_db) if higher > outliers else ranked_db
    return ranked_db


@kernel
def _track_loud_level(loudness: Loudness, level_db: float) -> None:
    pieces, hop = divmod(loudness.played_hops, _PIECE_HOPS)
    peaks_db, played_s = loudness.peaks_db, loudness.played_hops * HOP_S
    peaks_db[pieces % _PIECES] = max(peaks_db[pieces % _PIECES], level_db) if hop else level_db
    loudness.played_hops += 1
    loudness.pending_rise_db = min(loudness.pending_rise_db + _RISE_DB_S * HOP_S, _LARGEST_RISE_DB)
    if pieces < 2 * _MOST_OUTLIERS:
        loudness.loud_db = _ranked_db(peaks_db[: pieces + 1], pieces // 2) + _EARLY_SHORTFALL_DB
    elif hop == 0:
        faded_db = loudness.loud_db - _LOUD_DECAY_DB_S * _PIECE_HOPS * HOP_S
        loudness.loud_db = max(faded_db, _ranked_db(peaks_db[: pieces + 1], _MOST_OUTLIERS))
    if _FIRST_NOTE_S[0] < played_s < _FIRST_NOTE_S[1]:
        loudness.wanted_boost_db = max(_LEAST_FIRST_DB - loudness.loud_db, _FIRST_BOOST_DB)
    elif pieces > _MOST_OUTLIERS:
        loudness.wanted_boost_db = min(loudness.wanted_boost_db, CEILING_DB - loudness.loud_db)


@kernel
def update_loudness(loudness: Loudness, detector: NoteDetector) -> None:
    """Update `output_db`. Call it once a hop."""
    loudness.resting_s = 0.0 if detector.is_sounding else loudness.resting_s + HOP_S
    if is_confident(detector) or (detector.is_sounding and loudness.loud_db == SILENCE_DB):
        _track_loud_level(loudness, detector.level_db)
    missing_db = _LEAST_LOUD_DB - loudness.loud_db - loudness.wanted_boost_db
    is_early = 2 * _PIECE_HOPS < loudness.played_hops < 2 * _MOST_OUTLIERS * _PIECE_HOPS
    if loudness.resting_s and is_early and missing_db > _EARLY_SHORTFALL_DB:
        loudness.wanted_boost_db += missing_db + _LEAST_FIRST_DB - _LEAST_LOUD_DB  # It was a shout.
    elif loudness.resting_s > _REST_S:
        loudness.wanted_boost_db += clamp(missing_db, 0.0, loudness.pending_rise_db)
        loudness.pending_rise_db = 0.0
    boost_db = approach(loudness.boost_db, loudness.wanted_boost_db, _BOOST_SLEW_DB_S * HOP_S)
    loudness.duck_db = max(loudness.duck_db + min(boost_db - loudness.boost_db, 0.0), 0.0)
    loudness.boost_db, excess_db = boost_db, detector.level_db + boost_db - CEILING_DB
    is_over = detector.is_sounding and excess_db > 0
    held_s = loudness.hold_s + (_HOLD_RATIO if is_over else -1) * HOP_S
    loudness.hold_s = clamp(held_s, 0.0, _LONGEST_HOLD_S)
    released_db = loudness.duck_db - (loudness.hold_s == 0) * _RELEASE_DB_S * HOP_S
    loudness.duck_db = max(released_db, is_over * excess_db)
    loudness.output_db = detector.level_db + boost_db - loudness.duck_db - detector.damping_db
