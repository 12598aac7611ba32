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


class Ear(Record):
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


def prepare_ear(ear: Ear, pitch_range: tuple[float, float], gate_db: float) -> None:
    ear.lowest_pitch, ear.highest_pitch = pitch_range[0] - 0.5, pitch_range[1] + 0.5
    ear.recent_db = SILENCE_DB
    ear.pitch = sum(pitch_range) / 2
    prepare_room(ear.room, gate_db)
    prepare_signal(ear.signal)


@kernel
def _likeliest(ear: Ear) -> tuple[float, float]:
    """The shortest period that fits about as well as any, as all its multiples fit too."""
    dips = ear.dips
    margin = min(_LEAST_MARGIN + dips.deepest, _WIDEST_MARGIN)
    for dip in range(dips.count):
        pitch, depth = pitch_of(dips.periods[dip]), dips.depths[dip]
        is_held = ear.is_sounding and abs(pitch - ear.pitch) < _SAME_NOTE_SEMITONES
        if pitch < ear.highest_pitch and depth < dips.deepest + (
            _HOLDING_MARGIN if is_held else margin
        ):
            return pitch, depth
    return 0.0, 1.0


@kernel
def _is_convincing(ear: Ear, pitch: float, depth: float) -> bool:
    """A new pitch must last a few hops: the longer, the less clear it is."""
    if abs(pitch - ear.rival_pitch) > _SAME_NOTE_SEMITONES:
        ear.rival_evidence = 0.0
    ear.rival_pitch = pitch
    ear.rival_evidence = max(ear.rival_evidence + 1 - depth / _CLEAR_DEPTH, 0.0)
    # An octave, or the period that two notes share as one rings on under the next, is suspect.
    is_suspect = ear.is_sounding and abs(pitch - ear.pitch) > 11
    # Rumble can repeat itself once by chance, so a low note needs more than that.
    periods_in_hops = period_of(pitch) / HOP_SAMPLES
    return ear.rival_evidence > max(
        _SUSPECT_HOPS if is_suspect else _PROOF_HOPS, _PROOF_PERIODS * periods_in_hops
    )


@kernel
def _is_tongued(ear: Ear) -> bool:
    ear.peak_db = max(ear.peak_db - _PEAK_FALL_DB_S * HOP_S, ear.level_db)
    if ear.valley_db < ear.peak_db - _VALLEY_DB and ear.level_db > ear.valley_db + _RECOVERY_DB:
        return True
    is_low = ear.level_db < ear.peak_db - _VALLEY_DB + _RECOVERY_DB
    ear.valley_db = min(ear.valley_db, ear.level_db) if is_low else ear.level_db
    return False


@entry_point(nogil=True)
def hear(ear: Ear, hop: Floats) -> None:
    take_in(ear.signal, hop)
    find_dips(ear.dips, ear.signal.low, WINDOW_SAMPLES, False)
    pitch, ear.depth = _likeliest(ear)
    window = whole_periods(period_of(ear.pitch), LEVEL_WINDOW_SAMPLES)
    ear.level_db = level_db(ear.signal.full, HISTORY_SAMPLES, window)
    listen_to_room(ear.room, ear.level_db, pitch, ear.is_sounding, HOP_S)
    is_audible = is_above_noise(ear.room, ear.level_db, ear.depth, ear.is_sounding)
    ear.recent_db -= _FORGETTING_DB_S * HOP_S
    is_audible &= ear.level_db > ear.recent_db - (_ENDING_DB if ear.is_sounding else _STARTING_DB)
    is_pitched = is_audible and pitch > ear.lowest_pitch and ear.depth < _TOLERABLE_DEPTH

    is_held = ear.is_sounding and is_pitched and abs(pitch - ear.pitch) < _SAME_NOTE_SEMITONES
    ear.is_leap = is_pitched and not is_held and _is_convincing(ear, pitch, ear.depth)
    ear.is_attack = _is_tongued(ear) and is_held if ear.is_sounding else ear.is_leap
    if ear.is_leap and ear.valley_db < ear.peak_db - _VALLEY_DB:
        ear.is_attack = True
    if ear.is_attack:
        ear.peak_db = ear.valley_db = ear.level_db
    ear.is_sounding |= ear.is_leap
    if is_held or ear.is_leap:
        period, _ = exact_period(ear.signal.low, period_of(pitch), WINDOW_SAMPLES, EXACT_LAG, False)
        ear.recent_db = max(ear.recent_db, ear.level_db)
        ear.pitch, ear.doubt_s, ear.rival_evidence = pitch_of(period), 0.0, 0.0
    else:
        ear.depth = 1.0
        ear.doubt_s += HOP_S
        ear.is_sounding &= is_audible and ear.doubt_s < _LONGEST_DOUBT_S
