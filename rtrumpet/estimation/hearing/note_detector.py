"""The note detector: onsets, slurs and releases, from the pitch and the level of each hop."""

from rtrumpet.dsp.curves import approach, mix
from rtrumpet.estimation.hearing.noise_floor import (
    MAINS_HZ,
    NoiseFloor,
    is_above_noise,
    is_near_any,
    prepare_noise_floor,
    update_noise_floor,
)
from rtrumpet.estimation.hearing.pitch.path import SAME_NOTE_SEMITONES
from rtrumpet.estimation.hearing.pitch.tracker import Observation
from rtrumpet.estimation.hearing.signal import HOP_S, HOP_SAMPLES, SILENCE_DB, period_of
from rtrumpet.native.compiler import Record, entry_point, kernel

# The highest aperiodicity at which a note may begin, and at which one may that is surely voiced.
_ONSET_APERIODICITY, _LEAP_APERIODICITY = 0.4, 0.85
_SUSTAIN_APERIODICITY, _CLEAR_APERIODICITY = 0.8, 0.12
# The first pulse of a note rings at a formant, which passes for its pitch during one hop.
_CONFIRM_ONSET_HOPS, _CONFIRM_LEAP_HOPS, _CONFIRM_OCTAVE_HOPS = 1.0, 0.7, 4.0
_CONFIRM_PERIODS = 0.6
# A consonant may whistle or creak. It is weaker than the notes, far from them, and hardly periodic.
_CONSONANT_DB, _CONSONANT_SEMITONES, _CONSONANT_APERIODICITY, _USUAL_S = 4.0, 13.0, 0.08, 0.1
_FEEDBACK_HOPS = 15.0  # more; or a wrong octave would return as an echo, longer each time
# Hum starts no phrase, though one may pass through its pitch. Its first pitch is inexact.
_MAINS_TOLERANCE, _NEAR_MAINS, _CONFIRM_NEAR_MAINS_PERIODS = 0.008, 0.04, 1.5
_LONGEST_UNPITCHED_S = 0.05
# A tongue between two notes shows as a valley in the level.
_VALLEY_DB, _RECOVERY_DB, _PEAK_FALL_DB_S = 12.0, 8.0, 60.0
# This far below the last note, only the room is left ringing: a note ends, and none starts.
_ENDING_DB, _STARTING_DB = 38.0, 28.0
_RECENT_DECAY_DB_S, _BACKGROUND_DB = 10.0, 20.0
# A room's tail is first turned down to this far below the last notes, as it may yet turn out to be
# the player. If it does not in this time, the note ends.
_TAIL_DB, _TAIL_S, _LEAST_DAMPING_DB = 33.0, 0.55, 10.0
_DAMPING_DB_S, _RECOVERY_DB_S = 400.0, 1000.0
# These are probabilities from the network.
_UNLIKELY, _LIKELY, _SURE, _CONFIDENT_APERIODICITY = 0.35, 0.6, 0.8, 0.25


class NoteDetector(Record):
    is_sounding: bool
    is_attack: bool
    is_leap: bool
    pitch: float
    aperiodicity: float
    voiced: float
    tail_s: float
    damping_db: float  # of the room's tail
    level_db: float
    unpitched_s: float
    candidate_pitch: float
    candidate_hops: float
    peak_db: float
    valley_db: float
    recent_db: float
    usual_pitch: float
    feedback: float  # how much the microphone hears of the trumpet, from 0 to 1
    noise_floor: NoiseFloor


def prepare_detector(detector: NoteDetector, gate_db: float) -> None:
    detector.recent_db, detector.unpitched_s = SILENCE_DB, _TAIL_S
    prepare_noise_floor(detector.noise_floor, gate_db)


@kernel
def _confirm_new_pitch(detector: NoteDetector, heard: Observation) -> bool:
    """True once a new pitch has lasted a few hops. The less periodic it is, the more it needs."""
    if abs(heard.pitch - detector.candidate_pitch) > SAME_NOTE_SEMITONES:
        detector.candidate_hops = 0.0
    detector.candidate_pitch = heard.pitch
    roughest = _LEAP_APERIODICITY if heard.voiced > _SURE else _ONSET_APERIODICITY
    is_weak = heard.level_db < detector.recent_db - _CONSONANT_DB
    is_stray = is_weak and abs(heard.pitch - detector.usual_pitch) > _CONSONANT_SEMITONES
    roughest = _CONSONANT_APERIODICITY if is_stray else roughest
    detector.candidate_hops = max(detector.candidate_hops + 1 - heard.aperiodicity / roughest, 0.0)
    # An octave, or the period that two notes share as one rings on under the next, is suspect.
    is_suspect = detector.is_sounding and abs(heard.pitch - detector.pitch) > 11
    # Rumble can repeat itself once by chance, so a low note needs more than that.
    periods_in_hops = period_of(heard.pitch) / HOP_SAMPLES
    is_near_mains = is_near_any(heard.pitch, MAINS_HZ, _NEAR_MAINS)
    periods = _CONFIRM_NEAR_MAINS_PERIODS if is_near_mains else _CONFIRM_PERIODS
    hops = _CONFIRM_LEAP_HOPS if detector.is_sounding else _CONFIRM_ONSET_HOPS
    if is_suspect or is_stray:
        hops = _CONFIRM_OCTAVE_HOPS + detector.feedback * _FEEDBACK_HOPS
    return detector.candidate_hops > max(hops, periods * periods_in_hops)


@kernel
def _is_tongued(detector: NoteDetector) -> bool:
    detector.peak_db = max(detector.peak_db - _PEAK_FALL_DB_S * HOP_S, detector.level_db)
    if (
        detector.valley_db < detector.peak_db - _VALLEY_DB
        and detector.level_db > detector.valley_db + _RECOVERY_DB
    ):
        return True
    is_low = detector.level_db < detector.peak_db - _VALLEY_DB + _RECOVERY_DB
    detector.valley_db = min(detector.valley_db, detector.level_db) if is_low else detector.level_db
    return False


@kernel
def _is_audible(detector: NoteDetector, heard: Observation) -> bool:
    floor, is_sounding = detector.noise_floor, detector.is_sounding
    pitch = heard.pitch if heard.aperiodicity < _SUSTAIN_APERIODICITY else 0.0
    # In a hall, the pitch may be lost for a moment. What sounds then is no background noise.
    is_player = is_sounding or floor.floor_db + _BACKGROUND_DB > detector.recent_db > heard.level_db
    update_noise_floor(floor, heard.level_db, pitch, is_player, HOP_S)
    is_tail = is_sounding and heard.playing < _LIKELY
    detector.tail_s = (detector.tail_s + HOP_S) * is_tail
    excess_db = heard.level_db - detector.recent_db + _TAIL_DB
    wanted_db = is_tail * max(excess_db, _LEAST_DAMPING_DB)
    step_db = (_DAMPING_DB_S if is_tail else _RECOVERY_DB_S) * HOP_S
    detector.damping_db = approach(detector.damping_db, wanted_db, step_db)
    detector.recent_db -= _RECENT_DECAY_DB_S * HOP_S
    return (
        is_above_noise(floor, heard.level_db, heard.aperiodicity, is_sounding)
        and heard.level_db > detector.recent_db - (_ENDING_DB if is_sounding else _STARTING_DB)
        and detector.tail_s < _TAIL_S
        and (excess_db > 0 or not is_tail)
    )


@kernel
def is_confident(detector: NoteDetector) -> bool:
    """Whether this hop's pitch is beyond doubt the player's."""
    is_clear = detector.aperiodicity < _CONFIDENT_APERIODICITY
    return is_clear and detector.is_sounding and detector.voiced > _SURE


@entry_point(nogil=True)
def detect_hop(detector: NoteDetector, heard: Observation) -> None:
    """Update the pitch, the level and the note flags."""
    detector.level_db, is_audible = heard.level_db, _is_audible(detector, heard)
    detector.voiced = heard.voiced
    is_pitched = is_audible and heard.aperiodicity < _SUSTAIN_APERIODICITY
    is_near = abs(heard.pitch - detector.pitch) < SAME_NOTE_SEMITONES
    is_held = detector.is_sounding and is_pitched and is_near
    goes_on = detector.unpitched_s < _TAIL_S and heard.level_db > detector.recent_db - _VALLEY_DB
    is_hum = is_near_any(heard.pitch, MAINS_HZ, _MAINS_TOLERANCE) and not goes_on
    is_new = heard.voiced > _UNLIKELY and not is_hum
    detector.is_leap = is_pitched and is_new and not is_held and _confirm_new_pitch(detector, heard)
    detector.is_attack = (
        _is_tongued(detector) and is_held and is_new if detector.is_sounding else detector.is_leap
    )
    if detector.is_leap and detector.valley_db < detector.peak_db - _VALLEY_DB:
        detector.is_attack = True
    if detector.is_attack:
        detector.peak_db = detector.valley_db = detector.level_db
    detector.is_sounding |= detector.is_leap
    if is_held or detector.is_leap:
        # A room makes the pitch of a low note waver, so a rough one is averaged over a period.
        roughness = is_held * min(heard.aperiodicity / _CLEAR_APERIODICITY, 1.0)
        hops = roughness * period_of(heard.pitch) / HOP_SAMPLES
        detector.pitch = mix(detector.pitch, heard.pitch, 1 / max(hops, 1.0))
        detector.aperiodicity = heard.aperiodicity
        if is_confident(detector):
            detector.recent_db = max(detector.recent_db, detector.level_db)
            share = HOP_S / _USUAL_S if detector.usual_pitch else 1.0
            detector.usual_pitch = mix(detector.usual_pitch, detector.pitch, share)
        detector.unpitched_s = detector.candidate_hops = 0.0
    else:
        detector.aperiodicity = 1.0
        detector.unpitched_s += HOP_S
        detector.is_sounding &= is_audible and detector.unpitched_s < _LONGEST_UNPITCHED_S
