"""A hand in the bell, as filters after it. Its figures are designed, not fitted.

As the hand closes, the bell lets less treble out. Once it seals the bell, the sound leaves through
the gaps between the fingers, thin and nasal, with a peak near 3 kHz on a horn (Meyer 2009).
`player/stopping.py` has what this does to the pitch.
"""

import math

from rtrumpet.dsp.curves import Ramp, advance, approach, clamp, mix, ramp_to, smooth_step
from rtrumpet.dsp.filters import TwoPole, clear_poles, filter_two_pole, set_cutoff
from rtrumpet.model.gesture import TICK_FRAMES
from rtrumpet.native.compiler import Record, Samples, kernel, subroutine

HALF_STOPPED = 0.75  # as far as the hand closes without sealing the bell
_HORN_BELL_CM = 31.0
_COVERED_HZ = (6000.0, 550.0)  # a low-pass, from open to half stopped
_COVERED_DAMPING, _COVERED_GAIN = 1.6, 0.45
_NEAR = 0.1  # its effect sets in over this much of its travel
_LEAK_HZ, _LEAK_DAMPING, _LEAK_GAIN = 2800.0, 0.6, 1.2
_THROUGH_GAIN = 0.06  # of the low sound, when it is stopped
_FASTEST_S = 0.03  # from open to stopped


class Hand(Record):
    closure: float
    open_gain: Ramp
    covered_gain: Ramp
    leak_gain: Ramp
    covered: TwoPole
    leak: TwoPole
    radians_per_hz: float
    step: float


@subroutine
def prepare_hand(hand: Hand, rate_hz: float) -> None:
    hand.step, hand.open_gain.target = TICK_FRAMES / (_FASTEST_S * rate_hz), 1.0
    hand.covered.damping, hand.leak.damping = _COVERED_DAMPING, _LEAK_DAMPING


@subroutine
def size_hand(hand: Hand, bell_diameter_cm: float, rate_hz: float) -> None:
    """The gaps are the same in any bell, so the frequencies move by less than its size."""
    hand.radians_per_hz = math.pi / rate_hz * math.sqrt(_HORN_BELL_CM / bell_diameter_cm)


@kernel
def _set_closure(hand: Hand, closure: float) -> None:
    hand.closure, covering = closure, min(closure / HALF_STOPPED, 1.0)
    share = min(closure / _NEAR, 1.0)
    seal = smooth_step(max(closure - HALF_STOPPED, 0.0) / (1 - HALF_STOPPED))
    covered_gain = mix(mix(1.0, _COVERED_GAIN, covering), _THROUGH_GAIN, seal)
    ramp_to(hand.open_gain, 1 - share, TICK_FRAMES)
    ramp_to(hand.covered_gain, share * covered_gain, TICK_FRAMES)
    ramp_to(hand.leak_gain, seal * _LEAK_GAIN, TICK_FRAMES)
    covered_hz = _COVERED_HZ[0] * (_COVERED_HZ[1] / _COVERED_HZ[0]) ** covering
    set_cutoff(hand.covered, math.tan(covered_hz * hand.radians_per_hz))
    set_cutoff(hand.leak, math.tan(_LEAK_HZ * hand.radians_per_hz))


@kernel
def clear_hand(hand: Hand) -> None:
    clear_poles(hand.covered)
    clear_poles(hand.leak)


@kernel
def jump_to_hand(hand: Hand, closure: float) -> None:
    _set_closure(hand, clamp(closure, 0.0, 1.0))


@kernel
def apply_hand(hand: Hand, closure: float, sound: Samples) -> None:
    if hand.closure == 0:
        if closure == 0:
            return
        clear_hand(hand)
    _set_closure(hand, approach(hand.closure, clamp(closure, 0.0, 1.0), hand.step))
    for n in range(TICK_FRAMES):
        covered, _, _ = filter_two_pole(hand.covered, sound[n])
        _, _, leak = filter_two_pole(hand.leak, sound[n])
        mixed = advance(hand.open_gain) * sound[n] + advance(hand.covered_gain) * covered
        sound[n] = mixed - advance(hand.leak_gain) * leak


@kernel
def inherit_hand(new: Hand, old: Hand) -> None:
    new.covered, new.leak = old.covered, old.leak
    jump_to_hand(new, old.closure)
