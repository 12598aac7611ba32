"""The room's tail: what still sounds after the player has stopped.

At first a tail cannot be told from a note that grows softer. So it is faded out rather than cut
off, and comes back if the level stops falling.
"""

from typing import Annotated

from rtrumpet.dsp.curves import approach, clamp, mix
from rtrumpet.estimation.hearing.signal import HOP_S, SILENCE_DB
from rtrumpet.native.compiler import Floats, Record, kernel

_SMOOTHING = HOP_S / 0.02
_DIMINUENDO_DB_S = 10.0  # a slower fall is the player's
_PATIENCE_S = 0.08  # a player's own release is shorter
# A tail starts about as far below the note as the sharpest fall reaches, so a dry room has none.
_FALL_HOPS, _FIRST_FALL_DB, _FALL_FORGETTING_DB_S = round(0.06 / HOP_S), 20.0, 1.0
_FALL_MARGIN_DB, _DEPTH_RANGE_DB = 4.0, (10.0, 24.0)
_OVERLAPPING_DEPTH_DB = 9.0  # where notes overlap, a sharp fall is only their beating
_EXPANSION, _MOST_DAMPING_DB = 3.0, 25.0  # decibels of damping for each decibel beyond that depth
_DAMPING_DB_S, _RECOVERY_DB_S = 150.0, 1000.0


class Tail(Record):
    hops: int
    level_db: float
    note_db: float
    sharpest_fall_db: float
    deep_s: float
    damping_db: float
    levels_db: Annotated[Floats, _FALL_HOPS]


def prepare_tail(tail: Tail) -> None:
    tail.level_db = tail.note_db = tail.levels_db[:] = SILENCE_DB
    tail.sharpest_fall_db = _FIRST_FALL_DB


@kernel
def start_note(tail: Tail, level_db: float) -> None:
    tail.level_db = tail.note_db = level_db
    tail.damping_db = tail.deep_s = 0.0


@kernel
def is_ringing(tail: Tail) -> bool:
    """Whether the level has stayed far below the note's for longer than a release takes."""
    return tail.deep_s > _PATIENCE_S


@kernel
def update_tail(tail: Tail, level_db: float, overlap: float, is_sounding: bool) -> None:
    """Update `damping_db`. Call it once a hop."""
    tail.level_db = mix(tail.level_db, level_db, _SMOOTHING)
    tail.note_db = max(tail.note_db - _DIMINUENDO_DB_S * HOP_S, tail.level_db)
    oldest = tail.hops % _FALL_HOPS
    fall_db = min(tail.levels_db[oldest] - tail.level_db, _DEPTH_RANGE_DB[1] + 2 * _FALL_MARGIN_DB)
    tail.levels_db[oldest], tail.hops = tail.level_db, tail.hops + 1
    forgotten_db = is_sounding * _FALL_FORGETTING_DB_S * HOP_S
    tail.sharpest_fall_db = max(tail.sharpest_fall_db - forgotten_db, fall_db)

    depth_db = clamp(tail.sharpest_fall_db - _FALL_MARGIN_DB, *_DEPTH_RANGE_DB)
    depth_db = mix(depth_db, _OVERLAPPING_DEPTH_DB, overlap)
    excess_db = tail.note_db - max(tail.level_db, level_db) - depth_db
    tail.deep_s = tail.deep_s + HOP_S if excess_db > -_FALL_MARGIN_DB else 0.0
    wanted_db = clamp(_EXPANSION * excess_db, 0.0, _MOST_DAMPING_DB) if is_ringing(tail) else 0.0
    speed_db_s = _DAMPING_DB_S if wanted_db > tail.damping_db else _RECOVERY_DB_S
    tail.damping_db = approach(tail.damping_db, wanted_db, speed_db_s * HOP_S)
