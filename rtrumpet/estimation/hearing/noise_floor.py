"""What the microphone hears when nobody plays, so that the trumpet does not answer it."""

from rtrumpet.dsp.curves import approach
from rtrumpet.estimation.hearing.signal import RATE_HZ, SILENCE_DB, period_of
from rtrumpet.native.compiler import Record, kernel

_FIRST_FLOOR_DB, _FLOOR_SPEED_DB_S = -70.0, 100.0
_ABOVE_FLOOR_DB, _ABOVE_HUM_DB, _GATE_HYSTERESIS_DB = 6.0, 3.0, 3.0
_UNMISTAKABLE_DEPTH = 0.04  # no noise is as periodic as this
# Mains buzz has a pitch that a voice could sing, but no voice holds it and its level so still.
_BUZZES_HZ = (100.0, 120.0, 150.0, 180.0)
_HUM_TOLERANCE, _HUM_TOLERANCE_DB = 0.005, 1.0
HUM_PROOF_S = 0.3
_DOUBT_WEIGHT = 4.0
_LOUDEST_HUM_DB = -30.0


class Room(Record):
    gate_db: float
    floor_db: float
    crest_db: float
    humming_s: float
    humming_db: float
    hum_db: float  # once it is proven


def prepare_room(room: Room, gate_db: float) -> None:
    room.gate_db, room.floor_db = gate_db, _FIRST_FLOOR_DB
    room.crest_db = room.hum_db = SILENCE_DB


@kernel
def _is_buzz(pitch: float) -> bool:
    frequency_hz, is_buzz = RATE_HZ / period_of(pitch), False
    for buzz_hz in _BUZZES_HZ:
        is_buzz |= abs(frequency_hz - buzz_hz) < _HUM_TOLERANCE * buzz_hz
    return is_buzz


@kernel
def listen_to_room(
    room: Room, level_db: float, pitch: float, is_playing: bool, hop_s: float
) -> None:
    stride_db = _FLOOR_SPEED_DB_S * hop_s
    if level_db < room.floor_db or not is_playing:
        room.floor_db = approach(
            room.floor_db, max(level_db, room.gate_db - _ABOVE_FLOOR_DB), stride_db
        )
    room.crest_db = max(room.crest_db - stride_db, level_db)
    if room.humming_s == 0:
        room.humming_db = room.crest_db
    is_still = abs(room.crest_db - room.humming_db) < _HUM_TOLERANCE_DB
    if is_still and level_db < _LOUDEST_HUM_DB and _is_buzz(pitch):
        room.humming_s = min(room.humming_s + hop_s, HUM_PROOF_S)
    else:
        room.humming_s = max(room.humming_s - _DOUBT_WEIGHT * hop_s, 0.0)
    # Hum does not fade, so a level under it shows that it has gone.
    is_proven = room.humming_s == HUM_PROOF_S
    room.hum_db = room.crest_db if is_proven else min(room.hum_db, room.crest_db + _ABOVE_HUM_DB)


@kernel
def is_above_noise(room: Room, level_db: float, depth: float, is_playing: bool) -> bool:
    gate_db = room.gate_db - is_playing * _GATE_HYSTERESIS_DB
    is_distinct = depth < _UNMISTAKABLE_DEPTH or level_db > room.floor_db + _ABOVE_FLOOR_DB
    return is_distinct and level_db > max(gate_db, room.hum_db + _ABOVE_HUM_DB)
