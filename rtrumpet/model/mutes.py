"""Mutes and the plunger, as filters after the bell. The plunger's figures are designed."""

import math
from typing import Annotated

from rtrumpet.dsp.curves import Ramp, advance, approach, mix, ramp_to, ramp_values
from rtrumpet.dsp.equaliser import BANDS, Equaliser, clear_equaliser, equalise, set_band
from rtrumpet.dsp.filters import TwoPole, clear_poles, filter_two_pole, set_cutoff
from rtrumpet.model.gesture import TICK_FRAMES
from rtrumpet.model.mute_designs import CENTRE, DAMPING, DESIGNS, GAIN_DB, MUTE_NAMES
from rtrumpet.native.compiler import Record, Samples, kernel, subroutine
from rtrumpet.native.lane_arrays import load, store

_WAH = MUTE_NAMES.index("wah")
_TRUMPET_BELL_CM = 12.3  # A larger bell has a larger cavity, which sounds as much lower.
_NEPERS_PER_DB = math.log(10) / 20
_CHANGE_S = 0.02
_HIGHEST_RADIANS = 0.45 * math.pi  # A tiny bell would put a band above half of the rate.
# The plunger's cavity, from held away to closed.
_PLUNGER_HZ = (2600.0, 480.0)
_PLUNGER_Q = 3.0
_PLUNGER_GAIN = 0.5
_PLUNGER_NEAR = 0.3  # its effect sets in over this much of its travel


class Mutes(Record):
    inserted: int  # counts MUTE_NAMES
    inserted_shape: int
    shape: int
    closure: float  # of the hand over the mute `wah`
    mute_share: Ramp
    mute_gain: Ramp
    equaliser: Equaliser
    muted: Annotated[Samples, TICK_FRAMES]
    plunger_share: Ramp
    plunger: TwoPole
    radians_per_hz_cm: float
    share_step: float


@subroutine
def _fit(mutes: Mutes) -> float:
    """Set the filters of the mute that is in. Returns its gain."""
    if not mutes.inserted:
        return 1.0
    ends, closure = DESIGNS[mutes.inserted_shape, mutes.inserted - 1], mutes.closure
    for band in range(BANDS):
        opened, closed = ends[0, band], ends[1, band]
        centre = math.exp(mix(opened[CENTRE], closed[CENTRE], closure))
        damping = math.exp(mix(opened[DAMPING], closed[DAMPING], closure))
        gain_db = mix(opened[GAIN_DB], closed[GAIN_DB], closure)
        slope = math.tan(min(centre * mutes.radians_per_hz_cm, _HIGHEST_RADIANS))
        set_band(mutes.equaliser, band, slope, damping, gain_db)
    return math.exp(_NEPERS_PER_DB * mix(ends[0, BANDS, GAIN_DB], ends[1, BANDS, GAIN_DB], closure))


@subroutine
def size_mutes(mutes: Mutes, shape: int, bell_diameter_cm: float, rate_hz: float) -> None:
    """A mute that is in the bell goes on ringing at its new size."""
    mutes.shape, mutes.radians_per_hz_cm = shape, math.pi / rate_hz / bell_diameter_cm
    mutes.share_step = TICK_FRAMES / (_CHANGE_S * rate_hz)
    _fit(mutes)


@kernel
def _insert(mutes: Mutes, number: int, closure: float) -> None:
    mutes.inserted, mutes.inserted_shape = number, mutes.shape
    mutes.closure = closure * (number == _WAH)
    mutes.mute_gain.target = _fit(mutes)
    clear_equaliser(mutes.equaliser)


@kernel
def clear_mutes(mutes: Mutes) -> None:
    clear_equaliser(mutes.equaliser)
    clear_poles(mutes.plunger)


@kernel
def jump_to_mutes(mutes: Mutes, number: int, closure: float) -> None:
    _insert(mutes, number, closure)
    mutes.mute_share.target = 1.0 if number else 0.0
    mutes.plunger_share.target = min(closure / _PLUNGER_NEAR, 1.0) * (number != _WAH)


@kernel
def apply_mute(mutes: Mutes, number: int, closure: float, sound: Samples) -> None:
    """One mute comes out before the next goes in. The plunger's `closure` works the mute `wah`."""
    is_wanted = number == mutes.inserted and mutes.shape == mutes.inserted_shape
    if not is_wanted and mutes.mute_share.target == 0:
        _insert(mutes, number, closure)
    if mutes.inserted == 0:
        return
    gain, share = mutes.mute_gain.target, mutes.mute_share.target
    if mutes.inserted == _WAH and closure != mutes.closure:
        mutes.closure = approach(mutes.closure, closure, mutes.share_step)
        gain = _fit(mutes)
    ramp_to(mutes.mute_gain, gain, TICK_FRAMES)
    ramp_to(mutes.mute_share, approach(share, 1.0 * is_wanted, mutes.share_step), TICK_FRAMES)
    equalise(mutes.equaliser, sound, mutes.muted)
    muted = ramp_values(mutes.mute_gain) * load(mutes.muted, 0)
    store(sound, 0, mix(load(sound, 0), muted, ramp_values(mutes.mute_share)))


@kernel
def apply_plunger(mutes: Mutes, closure: float, sound: Samples) -> None:
    wanted = min(closure / _PLUNGER_NEAR, 1.0) * (mutes.inserted != _WAH)
    if wanted == 0 and mutes.plunger_share.target == 0:
        clear_poles(mutes.plunger)
        return
    share = approach(mutes.plunger_share.target, wanted, mutes.share_step)
    ramp_to(mutes.plunger_share, share, len(sound))
    away_hz, closed_hz = _PLUNGER_HZ
    centre = _TRUMPET_BELL_CM * away_hz * (closed_hz / away_hz) ** closure
    mutes.plunger.damping = 1 / _PLUNGER_Q
    set_cutoff(mutes.plunger, math.tan(centre * mutes.radians_per_hz_cm))
    for n in range(len(sound)):
        covered, _, _ = filter_two_pole(mutes.plunger, sound[n])
        sound[n] = mix(sound[n], _PLUNGER_GAIN * covered, advance(mutes.plunger_share))


@kernel
def inherit_mutes(new: Mutes, old: Mutes) -> None:
    """The same mute goes on ringing, at the size of the new bell."""
    new.inserted, new.inserted_shape, new.closure = old.inserted, old.inserted_shape, old.closure
    new.equaliser = old.equaliser
    new.mute_share, new.plunger_share, new.plunger = old.mute_share, old.plunger_share, old.plunger
    new.mute_gain.target = _fit(new)
