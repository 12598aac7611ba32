"""The live note detector: pitch, level, onsets, slurs and releases of the input, hop by hop."""

from rtrumpet.estimation.hearing.noise_floor import (
    NoiseFloor,
    is_above_noise,
    prepare_noise_floor,
    update_noise_floor,
)
from rtrumpet.estimation.hearing.periods import Dips, find_dips, refine_period
from rtrumpet.estimation.hearing.signal import (
    HISTORY_SAMPLES,
    RATE_HZ,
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

HOP_SAMPLES = 48
HOP_S = HOP_SAMPLES / RATE_HZ
WINDOW_SAMPLES = round(0.008 * RATE_HZ)
EXACT_LAG = round(0.002 * RATE_HZ)
LEVEL_WINDOW_SAMPLES = 0.006 * RATE_HZ
_SAME_NOTE_SEMITONES = 0.6  # from one hop to the next
# The highest aperiodicity at which a note may begin, and at which it may go on.
_ONSET_APERIODICITY, _SUSTAIN_APERIODICITY = 0.3, 0.5
# How far a dip may lie above the lowest one: for a new pitch, and for the pitch being followed.
_LEAST_MARGIN, _WIDEST_MARGIN, _HOLDING_MARGIN = 0.02, 0.12, 0.2
_CONFIRM_HOPS, _CONFIRM_OCTAVE_HOPS, _CONFIRM_PERIODS = 1.2, 4.0, 0.7
_LONGEST_UNPITCHED_S = 0.04
# A tongue between two notes shows as a valley in the level.
_VALLEY_DB, _RECOVERY_DB, _PEAK_FALL_DB_S = 12.0, 8.0, 60.0
# This far below the last note, only the room is left ringing: a note ends, and none starts.
_ENDING_DB, _STARTING_DB = 38.0, 28.0
_RECENT_DECAY_DB_S = 10.0


class NoteDetector(Record):
    is_sounding: bool
    is_attack: bool
    is_leap: bool
    pitch: float
    aperiodicity: float
    level_db: float
    unpitched_s: float
    candidate_pitch: float
    candidate_hops: float
    peak_db: float
    valley_db: float
    recent_db: float
    lowest_pitch: float
    highest_pitch: float
    noise_floor: NoiseFloor
    dips: Dips
    history: SignalHistory


def prepare_detector(
    detector: NoteDetector, pitch_range: tuple[float, float], gate_db: float
) -> None:
    detector.lowest_pitch, detector.highest_pitch = pitch_range[0] - 0.5, pitch_range[1] + 0.5
    detector.recent_db = SILENCE_DB
    detector.pitch = sum(pitch_range) / 2
    prepare_noise_floor(detector.noise_floor, gate_db)
    prepare_history(detector.history)


@kernel
def _likeliest_pitch(detector: NoteDetector) -> tuple[float, float]:
    """The shortest period that fits about as well as any, as all its multiples fit too."""
    dips = detector.dips
    margin = min(_LEAST_MARGIN + dips.least_aperiodicity, _WIDEST_MARGIN)
    for dip in range(dips.count):
        pitch, aperiodicity = pitch_of(dips.periods[dip]), dips.aperiodicities[dip]
        is_held = detector.is_sounding and abs(pitch - detector.pitch) < _SAME_NOTE_SEMITONES
        if pitch < detector.highest_pitch and aperiodicity < dips.least_aperiodicity + (
            _HOLDING_MARGIN if is_held else margin
        ):
            return pitch, aperiodicity
    return 0.0, 1.0


@kernel
def _confirm_new_pitch(detector: NoteDetector, pitch: float, aperiodicity: float) -> bool:
    """True once a new pitch has lasted a few hops. The less periodic it is, the more it needs."""
    if abs(pitch - detector.candidate_pitch) > _SAME_NOTE_SEMITONES:
        detector.candidate_hops = 0.0
    detector.candidate_pitch = pitch
    detector.candidate_hops = max(
        detector.candidate_hops + 1 - aperiodicity / _ONSET_APERIODICITY, 0.0
    )
    # An octave, or the period that two notes share as one rings on under the next, is suspect.
    is_suspect = detector.is_sounding and abs(pitch - detector.pitch) > 11
    # Rumble can repeat itself once by chance, so a low note needs more than that.
    periods_in_hops = period_of(pitch) / HOP_SAMPLES
    return detector.candidate_hops > max(
        _CONFIRM_OCTAVE_HOPS if is_suspect else _CONFIRM_HOPS, _CONFIRM_PERIODS * periods_in_hops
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
def detect_hop(detector: NoteDetector, hop: Floats) -> None:
    """Take one hop of samples, and update the pitch, the level and the note flags."""
    append_samples(detector.history, hop)
    find_dips(detector.dips, detector.history.low_band, WINDOW_SAMPLES, False)
    pitch, detector.aperiodicity = _likeliest_pitch(detector)
    window = whole_periods(period_of(detector.pitch), LEVEL_WINDOW_SAMPLES)
    detector.level_db = level_db(detector.history.full_band, HISTORY_SAMPLES, window)
    update_noise_floor(detector.noise_floor, detector.level_db, pitch, detector.is_sounding, HOP_S)
    is_audible = is_above_noise(
        detector.noise_floor, detector.level_db, detector.aperiodicity, detector.is_sounding
    )
    detector.recent_db -= _RECENT_DECAY_DB_S * HOP_S
    is_audible &= detector.level_db > detector.recent_db - (
        _ENDING_DB if detector.is_sounding else _STARTING_DB
    )
    is_pitched = (
        is_audible
        and pitch > detector.lowest_pitch
        and detector.aperiodicity < _SUSTAIN_APERIODICITY
    )

    is_held = (
        detector.is_sounding and is_pitched and abs(pitch - detector.pitch) < _SAME_NOTE_SEMITONES
    )
    detector.is_leap = (
        is_pitched and not is_held and _confirm_new_pitch(detector, pitch, detector.aperiodicity)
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
        period, _ = refine_period(
            detector.history.low_band, period_of(pitch), WINDOW_SAMPLES, EXACT_LAG, False
        )
        detector.recent_db = max(detector.recent_db, detector.level_db)
        detector.pitch, detector.unpitched_s, detector.candidate_hops = pitch_of(period), 0.0, 0.0
    else:
        detector.aperiodicity = 1.0
        detector.unpitched_s += HOP_S
        detector.is_sounding &= is_audible and detector.unpitched_s < _LONGEST_UNPITCHED_S
