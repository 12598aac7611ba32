"""What the player is doing at this instant: pitch, level, onsets, slurs and releases."""

from rtrumpet.estimation.hearing.noise_floor import (
    Room,
    is_above_noise,
    listen_to_room,
    prepare_room,
)
from rtrumpet.estimation.hearing.periods import Dips, exact_period, find_dips
from rtrumpet.estimation.hearing.signal import (
    HISTORY_SAMPLES,
    RATE_HZ,
    SILENCE_DB,
    Signal,
    level_db,
    period_of,
    pitch_of,
    prepare_signal,
    take_in,
    whole_periods,
)
from rtrumpet.native.compiler import Floats, Record, entry_point, kernel

HOP_SAMPLES = 48
HOP_S = HOP_SAMPLES / RATE_HZ
WINDOW_SAMPLES = round(0.008 * RATE_HZ)
EXACT_LAG = round(0.002 * RATE_HZ)
LEVEL_WINDOW_SAMPLES = 0.006 * RATE_HZ
_SAME_NOTE_SEMITONES = 0.6  # from one hop to the next
# Depths of a dip: for a note to begin, and to go on.
_CLEAR_DEPTH, _TOLERABLE_DEPTH = 0.3, 0.5
# How much shallower than the deepest a dip may be: a new one, and the one that is being followed.
_LEAST_MARGIN, _WIDEST_MARGIN, _HOLDING_MARGIN = 0.02, 0.12, 0.2
_PROOF_HOPS, _SUSPECT_HOPS, _PROOF_PERIODS = 1.2, 4.0, 0.7
_LONGEST_DOUBT_S = 0.04
# A tongue between two notes shows as a valley in the level.
_VALLEY_DB, _RECOVERY_DB, _PEAK_FALL_DB_S = 12.0, 8.0, 60.0
# This far below the last note, only the room is left ringing: a note ends, and none starts.
_ENDING_DB, _STARTING_DB = 38.0, 28.0
_FORGETTING_DB_S = 10.0


class NoteDetector(Record):
    is_sounding: bool
    is_attack: bool
    is_leap: bool
    pitch: float
    depth: float
    level_db: float
    doubt_s: float
    rival_pitch: float
    rival_evidence: float
    peak_db: float
    valley_db: float
    recent_db: float
    lowest_pitch: float
    highest_pitch: float
    room: Room
    dips: Dips
    signal: Signal


def prepare_detector(
    detector: NoteDetector, pitch_range: tuple[float, float], gate_db: float
) -> None:
    detector.lowest_pitch, detector.highest_pitch = pitch_range[0] - 0.5, pitch_range[1] + 0.5
    detector.recent_db = SILENCE_DB
    detector.pitch = sum(pitch_range) / 2
    prepare_room(detector.room, gate_db)
    prepare_signal(detector.signal)


@kernel
def _likeliest(detector: NoteDetector) -> tuple[float, float]:
    """The shortest period that fits about as well as any, as all its multiples fit too."""
    dips = detector.dips
    margin = min(_LEAST_MARGIN + dips.deepest, _WIDEST_MARGIN)
    for dip in range(dips.count):
        pitch, depth = pitch_of(dips.periods[dip]), dips.depths[dip]
        is_held = detector.is_sounding and abs(pitch - detector.pitch) < _SAME_NOTE_SEMITONES
        if pitch < detector.highest_pitch and depth < dips.deepest + (
            _HOLDING_MARGIN if is_held else margin
        ):
            return pitch, depth
    return 0.0, 1.0


@kernel
def _is_convincing(detector: NoteDetector, pitch: float, depth: float) -> bool:
    """A new pitch must last a few hops: the longer, the less clear it is."""
    if abs(pitch - detector.rival_pitch) > _SAME_NOTE_SEMITONES:
        detector.rival_evidence = 0.0
    detector.rival_pitch = pitch
    detector.rival_evidence = max(detector.rival_evidence + 1 - depth / _CLEAR_DEPTH, 0.0)
    # An octave, or the period that two notes share as one rings on under the next, is suspect.
    is_suspect = detector.is_sounding and abs(pitch - detector.pitch) > 11
    # Rumble can repeat itself once by chance, so a low note needs more than that.
    periods_in_hops = period_of(pitch) / HOP_SAMPLES
    return detector.rival_evidence > max(
        _SUSPECT_HOPS if is_suspect else _PROOF_HOPS, _PROOF_PERIODS * periods_in_hops
    )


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


@entry_point(nogil=True)
def hear(detector: NoteDetector, hop: Floats) -> None:
    take_in(detector.signal, hop)
    find_dips(detector.dips, detector.signal.low, WINDOW_SAMPLES, False)
    pitch, detector.depth = _likeliest(detector)
    window = whole_periods(period_of(detector.pitch), LEVEL_WINDOW_SAMPLES)
    detector.level_db = level_db(detector.signal.full, HISTORY_SAMPLES, window)
    listen_to_room(detector.room, detector.level_db, pitch, detector.is_sounding, HOP_S)
    is_audible = is_above_noise(
        detector.room, detector.level_db, detector.depth, detector.is_sounding
    )
    detector.recent_db -= _FORGETTING_DB_S * HOP_S
    is_audible &= detector.level_db > detector.recent_db - (
        _ENDING_DB if detector.is_sounding else _STARTING_DB
    )
    is_pitched = is_audible and pitch > detector.lowest_pitch and detector.depth < _TOLERABLE_DEPTH

    is_held = (
        detector.is_sounding and is_pitched and abs(pitch - detector.pitch) < _SAME_NOTE_SEMITONES
    )
    detector.is_leap = (
        is_pitched and not is_held and _is_convincing(detector, pitch, detector.depth)
    )
    detector.is_attack = (
        _is_tongued(detector) and is_held if detector.is_sounding else detector.is_leap
    )
    if detector.is_leap and detector.valley_db < detector.peak_db - _VALLEY_DB:
        detector.is_attack = True
    if detector.is_attack:
        detector.peak_db = detector.valley_db = detector.level_db
    detector.is_sounding |= detector.is_leap
    if is_held or detector.is_leap:
        period, _ = exact_period(
            detector.signal.low, period_of(pitch), WINDOW_SAMPLES, EXACT_LAG, False
        )
        detector.recent_db = max(detector.recent_db, detector.level_db)
        detector.pitch, detector.doubt_s, detector.rival_evidence = pitch_of(period), 0.0, 0.0
    else:
        detector.depth = 1.0
        detector.doubt_s += HOP_S
        detector.is_sounding &= is_audible and detector.doubt_s < _LONGEST_DOUBT_S
