"""What keeps the loop stable, given that the later echoes of a room are not cancelled.

In a steady note, what is left of the echo cannot be told from the singer. But it is alone for a
moment as each note ends, and that shows how loud the trumpet may be.
"""

import math

from rtrumpet.dsp.curves import clamp, mix
from rtrumpet.estimation.hearing.signal import HOP_S, SILENCE_DB
from rtrumpet.native.compiler import Record, kernel

_QUICK_SMOOTHING, _SLOW_SMOOTHING = HOP_S / 0.03, HOP_S / 0.3
_TINY, _FARTHEST_DB = 1e-14, 20.0
_NEAR_DB = (-26.0, -18.0)  # loop gains from which a loudspeaker matters at all, and fully
_MOST_LOOP_GAIN_DB, _MOST_RESIDUAL_GAIN_DB = 3.0, -4.5
_FIRST_RESIDUAL_DB, _RESIDUAL_RISE_DB_S = -3.0, 4.0
_CUTTING_S, _CUT_DB_S, _RECOVERY_DB_S, _SPARE_DB = 0.6, 30.0, 1.5, 1.5
# The canceller needs a moment to find an echo. So the trumpet goes only slowly beyond this level,
# and later beyond its loudest so far with some headroom; beside a loudspeaker, more slowly still.
_FIRST_LIMIT_DB, _HEADROOM_DB, _LIMIT_RISE_DB_S = -28.0, (6.0, 1.0), (10.0, 3.0)
# After such a rest, no echo of a note is back so soon, so its first level is the player's own.
_REST_S, _ONSET_S = 0.3, 0.011
# A note that fades is damped a little more, so that it cannot ring on.
_UNDAMPED_DB, _DAMPING_SLOPE, _MOST_DAMPING_DB, _NOTE_DECAY_DB_S = 3.0, 0.6, 8.0, 6.0


class Guard(Record):
    echo_power: float
    cleaned_power: float
    usual_echo_power: float
    usual_cleaned_power: float
    nearness: float  # of a loudspeaker, from 0 to 1
    residual_db: float  # what is left of the echo, beside what is cancelled
    cut_db: float
    limit_db: float
    phrase_s: float
    rest_s: float
    level_db: float
    note_db: float


def prepare_guard(guard: Guard) -> None:
    guard.residual_db, guard.limit_db = _FIRST_RESIDUAL_DB, _FIRST_LIMIT_DB
    guard.level_db = guard.note_db = SILENCE_DB


@kernel
def _ratio_db(power: float, other: float) -> float:
    return 10 * math.log10(power / other)


@kernel
def watch_echo(guard: Guard, echo_power: float, cleaned_power: float, is_sounding: bool) -> None:
    """Take the powers of one hop: of what was cancelled, and of what was left."""
    guard.echo_power = mix(guard.echo_power, echo_power + _TINY, _QUICK_SMOOTHING)
    guard.cleaned_power = mix(guard.cleaned_power, cleaned_power + _TINY, _QUICK_SMOOTHING)
    if guard.echo_power > 0.1 * guard.usual_echo_power:
        residual_db = min(guard.residual_db + _RESIDUAL_RISE_DB_S * HOP_S, 0.0)
        guard.residual_db = min(residual_db, _ratio_db(guard.cleaned_power, guard.echo_power))
    guard.rest_s = 0.0 if is_sounding else guard.rest_s + HOP_S
    guard.phrase_s = (guard.phrase_s + HOP_S * is_sounding) * (guard.rest_s < _REST_S)
    if not is_sounding:
        return
    guard.usual_echo_power = mix(guard.usual_echo_power, guard.echo_power, _SLOW_SMOOTHING)
    guard.usual_cleaned_power = mix(guard.usual_cleaned_power, guard.cleaned_power, _SLOW_SMOOTHING)
    loop_db = _ratio_db(guard.usual_echo_power, guard.usual_cleaned_power)
    guard.nearness = clamp((loop_db - _NEAR_DB[0]) / (_NEAR_DB[1] - _NEAR_DB[0]), 0.0, 1.0)
    excess_db = loop_db - min(_MOST_LOOP_GAIN_DB, _MOST_RESIDUAL_GAIN_DB - guard.residual_db)
    if excess_db > 0:
        guard.cut_db += min(excess_db / _CUTTING_S, _CUT_DB_S) * HOP_S
    elif excess_db < -_SPARE_DB:
        guard.cut_db = max(guard.cut_db - _RECOVERY_DB_S * HOP_S, 0.0)


@kernel
def safe_level_db(guard: Guard, level_db: float) -> float:
    """The level to play in place of this one. Call it on each hop that sounds."""
    guard.level_db = mix(max(guard.level_db, level_db - _FARTHEST_DB), level_db, _QUICK_SMOOTHING)
    guard.note_db = max(guard.note_db - _NOTE_DECAY_DB_S * HOP_S, guard.level_db)
    faded_db = guard.note_db - max(guard.level_db, level_db) - _UNDAMPED_DB
    damping_db = clamp(_DAMPING_SLOPE * faded_db, 0.0, _MOST_DAMPING_DB)
    level_db -= guard.cut_db + guard.nearness * damping_db
    if guard.nearness == 0 and guard.phrase_s < _ONSET_S:
        guard.limit_db = max(guard.limit_db, level_db + _HEADROOM_DB[0])
    elif level_db + mix(*_HEADROOM_DB, guard.nearness) > guard.limit_db:
        guard.limit_db += mix(*_LIMIT_RISE_DB_S, guard.nearness) * HOP_S
    if level_db > guard.limit_db:  # a howl that the canceller has only begun to find
        guard.cut_db += guard.nearness * _CUT_DB_S * HOP_S
    return min(level_db, guard.limit_db)
