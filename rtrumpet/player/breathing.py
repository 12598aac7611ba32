"""Breath for notes that come from keys: how it rises, settles, sways, eases in a slur and fades.

It knows only the past, and so adds no delay. `scores/phrasing.py` also knows what comes next.
"""

import math
from typing import Annotated

from rtrumpet.dsp.curves import approach, clamp, mix, smooth_step
from rtrumpet.dsp.noise import Noise, white_noise
from rtrumpet.model.gesture import TICK_S
from rtrumpet.native.compiler import Floats, Record, kernel, subroutine
from rtrumpet.player.habits import Habits
from rtrumpet.player.learned.attacks import JOINED_S
from rtrumpet.player.learned.joints import (
    AFTER,
    DECAYS_S,
    EFFORT,
    SEMITONES,
    SHORT_S,
    SIZES,
    joint_terms,
)
from rtrumpet.player.learned.lines import STRAY_CENTS, STRAY_WEIGHT, TENDENCIES_CENTS

SWAY_STEP_S = 0.3  # from one random value to the next
SHORT_NOTE_S, LONG_NOTE_S = 0.08, 0.45  # the tongue ends the first, and the whole fade the second
_EASY_SLUR_S, _WIDE_LEAP_SEMITONES = 0.3, 7
_FADE_DEPTH = 1.0  # in effort
_SMOOTHING_S = 0.004
_WEIGHT_PER_S, _CENTS_PER_S = 8.0, 2000.0  # A slur reaches these within its own time.
_DECAYS = len(DECAYS_S)
_joint_terms = subroutine(joint_terms)


class Breathing(Record):
    note_age_s: float
    risen: float  # these two go from 0 to 1
    faded: float
    joint_efforts: Annotated[Floats, _DECAYS]  # These two die away.
    joint_cents: Annotated[Floats, _DECAYS]
    joint_effort: float  # It follows their sum without a step.
    key_effort: float
    wanted_weight: float
    weight: float
    wanted_cents: float
    cents: float
    sway_from: float
    sway_to: float
    sway_progress: float
    noise: Noise


@kernel
def start_breath(breathing: Breathing, habits: Habits, rest_s: float, noise: Noise) -> None:
    breathing.key_effort *= rest_s < JOINED_S  # Only the notes of a line are weighted.
    breathing.note_age_s = breathing.risen = breathing.faded = breathing.joint_effort = 0.0
    _start_joint(breathing, habits, 0.0 if rest_s < JOINED_S else math.inf, 0)
    # A copy, as in `start_attack`, and turned into another stream.
    breathing.noise.state = noise.state ^ 0x9E3779B9
    breathing.sway_from = breathing.sway_progress = 0.0
    breathing.sway_to = white_noise(breathing.noise)


@kernel
def _normal(noise: Noise) -> float:
    """Nearly Gaussian, with a deviation of 1, and never beyond 2."""
    return clamp(white_noise(noise) + white_noise(noise) + white_noise(noise), -2.0, 2.0)


@kernel
def place_note(breathing: Breathing, habits: Habits, key_effort: float, mode: int) -> None:
    """Give a new note its pitch, and a weight unless its key is struck otherwise than the last."""
    stray = habits.attack_variety * _normal(breathing.noise)
    breathing.wanted_cents = habits.intonation * (TENDENCIES_CENTS[mode] + STRAY_CENTS * stray)
    stray = habits.attack_variety * _normal(breathing.noise) * (key_effort == breathing.key_effort)
    breathing.wanted_weight, breathing.key_effort = STRAY_WEIGHT * stray, key_effort
    if breathing.risen == 0:
        breathing.weight, breathing.cents = breathing.wanted_weight, breathing.wanted_cents


@subroutine
def _start_joint(breathing: Breathing, habits: Habits, rest_s: float, leap: int) -> None:
    """A tongued note has no leap here, and its attack has already shaped its breath."""
    terms, sizes = _joint_terms(leap != 0, rest_s, leap, SHORT_S), SIZES[int(habits.shape)]
    for decay in range(_DECAYS):
        effort = semitones = 0.0
        for term, share in enumerate(terms):
            effort += share * sizes[EFFORT, AFTER, term, decay]
            semitones += share * sizes[SEMITONES, AFTER, term, decay]
        breathing.joint_efforts[decay] = effort * (leap != 0)
        breathing.joint_cents[decay] = 100 * semitones


@kernel
def start_slur(breathing: Breathing, habits: Habits, leap_semitones: int) -> float:
    """Returns from -1 for a step in a quick run, to 1 for a wide leap after a long note."""
    _start_joint(breathing, habits, 0.0, leap_semitones)
    width = min(abs(leap_semitones) / _WIDE_LEAP_SEMITONES, 1.0)
    length, breathing.note_age_s = min(breathing.note_age_s / _EASY_SLUR_S, 1.0), 0.0
    return width + length - 1


@kernel
def fade(breathing: Breathing, habits: Habits, release: float) -> bool:
    """One more tick with the key up. False once it is for the tongue to end the note."""
    length = clamp((breathing.note_age_s - SHORT_NOTE_S) / (LONG_NOTE_S - SHORT_NOTE_S), 0.0, 1.0)
    fade_s = habits.fade_s * release * length
    if fade_s < _SMOOTHING_S or breathing.faded >= 1:
        return False
    breathing.faded += TICK_S / fade_s
    return True


@kernel
def _sway(breathing: Breathing, step_s: float) -> float:
    """From -1 to 1."""
    breathing.sway_progress += step_s / SWAY_STEP_S
    if breathing.sway_progress >= 1:
        breathing.sway_from, breathing.sway_to = breathing.sway_to, white_noise(breathing.noise)
        breathing.sway_progress = 0.0
    return mix(breathing.sway_from, breathing.sway_to, smooth_step(breathing.sway_progress))


@kernel
def _decayed(value: float, time_constant_s: float, step_s: float) -> float:
    """It ends on 0, and not on denormal numbers."""
    return value * (1 - step_s / time_constant_s) if abs(value) > 1e-6 else 0.0


@kernel
def breathe(
    breathing: Breathing,
    habits: Habits,
    effort: float,
    is_held: bool,
    is_exact: bool,
    step_s: float,
) -> tuple[float, float]:
    """The effort one step later for a key that asks for `effort`, and the drift in cents."""
    breathing.note_age_s += step_s * is_held
    breathing.risen = min(breathing.risen + step_s / max(habits.attack_s, TICK_S), 1.0)
    breathing.joint_effort, joint_cents = (
        _decayed(breathing.joint_effort, _SMOOTHING_S, step_s),
        0.0,
    )
    for decay in range(_DECAYS):
        breathing.joint_efforts[decay] = _decayed(
            breathing.joint_efforts[decay], DECAYS_S[decay], step_s
        )
        breathing.joint_cents[decay] = _decayed(
            breathing.joint_cents[decay], DECAYS_S[decay], step_s
        )
        breathing.joint_effort += breathing.joint_efforts[decay] * step_s / _SMOOTHING_S
        joint_cents += breathing.joint_cents[decay]
    breathing.weight = approach(breathing.weight, breathing.wanted_weight, _WEIGHT_PER_S * step_s)
    breathing.cents = approach(breathing.cents, breathing.wanted_cents, _CENTS_PER_S * step_s)
    shape = habits.phrasing * (breathing.weight + breathing.joint_effort)
    sway = habits.wander_cents * _sway(breathing, step_s)
    fall = breathing.faded * mix(1.0, breathing.faded, habits.fade_bow)
    effort = breathing.risen * min(effort + shape + habits.sway * sway, 1.0) - _FADE_DEPTH * fall
    cents = min(habits.phrasing, 1.0) * joint_cents + (0.0 if is_exact else breathing.cents)
    return effort, cents + habits.drift_cents * sway + habits.lift_cents * fall
