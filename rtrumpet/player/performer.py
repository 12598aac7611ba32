"""The player on the audio thread: it turns the controls into a gesture.

While anything moves quickly, it must be asked on every tick. Otherwise a step may be a few ticks.
"""

import math

from rtrumpet.dsp.curves import small_exp
from rtrumpet.model.gesture import COLOUR_BANDS, TICK_S, Body
from rtrumpet.native.compiler import Floats, Record, kernel, subroutine
from rtrumpet.parameters.values import Values
from rtrumpet.player.air import advance_air, blows_air
from rtrumpet.player.attack import Attack, advance_attack, start_attack
from rtrumpet.player.attention import Attention, have_moved, remember_controls
from rtrumpet.player.breathing import (
    Breathing,
    breathe,
    fade,
    place_note,
    start_breath,
    start_slur,
)
from rtrumpet.player.controls import Control, Controls, Mode, finish_move
from rtrumpet.player.embouchure import (
    SLIDE_BREAK_S,
    Embouchure,
    adjust_embouchure,
    leap_semitones,
    set_lips_and_tube,
    slur_to,
    start_note,
)
from rtrumpet.player.habits import Habits, adjust_habits
from rtrumpet.player.inflections import (
    Inflection,
    InflectionSizes,
    inflect,
    is_ending,
    size_inflections,
)
from rtrumpet.player.stopping import Stopping, hand_semitones
from rtrumpet.player.techniques import Techniques, apply_techniques
from rtrumpet.player.tonguing import Tongue, advance_touch, articulate, start_touch
from rtrumpet.player.unsteadiness import Unsteadiness, waver
from rtrumpet.tuning.calibration import USUAL_LIP_SENSITIVITY
from rtrumpet.tuning.instrument import Instrument

_NEPERS_PER_CENT = math.log(2) / 1200
_SILENT = 1e-9
_SPEAKING_S = 0.04  # The gesture of an attack or a slur is quick for this long.
_SLUR_STRETCH = 0.25  # of its time, at a phrasing of 1, for the most and the least leisurely slur
_WIDE_SEMITONES = 5  # A slip by less than this cuts a hole of no more than 5 dB.


class Performer(Record):
    leads: bool  # the others on its part play a delayed copy of its controls
    is_keyed: bool  # the note has no breath of its own
    effort: float
    gain: float  # the channel's volume, and the expression that less breath cannot give
    dynamic_range_nepers: float
    bend_semitones: float
    air_share: float  # of the soft pressure
    awaited_leap: int  # A slur that may be a slip of the fingers, and how long it has waited.
    awaited_s: float
    leap: int  # The slur that is to start on this tick.
    attention: Attention
    soft_pressure_pa: float
    pressure_range_nepers: float
    habits: Habits
    tongue: Tongue
    attack: Attack
    breathing: Breathing
    techniques: Techniques
    inflection: Inflection
    inflection_sizes: InflectionSizes
    stopping: Stopping
    unsteadiness: Unsteadiness
    embouchure: Embouchure


@subroutine
def adjust_performer(performer: Performer, values: Values, instrument: Instrument) -> None:
    breath = values.breath
    performer.soft_pressure_pa = breath.soft_pressure_pa
    performer.pressure_range_nepers = math.log(breath.loud_pressure_pa / breath.soft_pressure_pa)
    performer.dynamic_range_nepers = values.radiation.dynamic_range_db * math.log(10) / 20
    adjust_habits(performer.habits, values, instrument.calibration.open_tube_m)
    size_inflections(performer.inflection_sizes, values)
    adjust_embouchure(performer.embouchure, values, instrument)


@kernel
def wants_sound(values: Floats) -> bool:
    if int(values[Control.MODE]) == Mode.GESTURE:
        return bool(values[Control.TONGUE] < 1)
    return values[Control.GATE] > 0 or blows_air(values)


@kernel
def _start_note(performer: Performer, controls: Controls, values: Floats, rest_s: float) -> None:
    if performer.leads:
        # Smoothing is for a note that sounds; a new one starts where it is meant to be.
        finish_move(controls, Control.EFFORT.value)
        finish_move(controls, Control.BEND_SEMITONES.value)
        for control in range(Control.ADDED_VOLUME.value, Control.PAN.value + 1):
            finish_move(controls, control)
    start_note(performer.embouchure, values[Control.NOTE])
    performer.leap = performer.awaited_leap = 0
    habits, noise = performer.habits, performer.unsteadiness.noise
    note = performer.embouchure.calibration.lowest_note + performer.embouchure.note
    start_attack(performer.attack, habits, max(values[Control.EFFORT], 0.0), note, rest_s, noise)
    start_breath(performer.breathing, habits, rest_s, noise)


@kernel
def _deglitched(performer: Performer, leap: int) -> int:
    """Returns 0 while a wide leap waits. The way out of what may be a slip itself never waits."""
    if leap != performer.awaited_leap:
        performer.awaited_leap, performer.awaited_s = leap, 0.0
    performer.awaited_s += TICK_S
    deglitch_s, age_s = performer.habits.deglitch_s, performer.embouchure.note_age_s
    may_be_slip = abs(leap) >= _WIDE_SEMITONES and performer.awaited_s <= deglitch_s <= age_s
    return 0 if may_be_slip else leap


@kernel
def _follow_controls(performer: Performer, values: Floats) -> bool:
    """True if the note has been slurred to another."""
    performer.effort = values[Control.EFFORT]
    performer.bend_semitones = values[Control.BEND_SEMITONES]
    habits, breathing, leap = performer.habits, performer.breathing, performer.leap
    if leap:
        leisure = values[Control.KEYED] * habits.phrasing * start_slur(breathing, habits, leap)
        stretch = 1 + _SLUR_STRETCH * leisure
        slur_s = slur_to(performer.embouchure, leap, values[Control.GLIDE_S], stretch)
        if slur_s > 0:
            start_touch(performer.tongue, slur_s)
    return leap != 0


@kernel
def _with_expression(performer: Performer, values: Floats) -> float:
    """The effort. Expression takes from the breath first, so that the tone darkens with it."""
    effort, expression = performer.effort, 1 - values[Control.LOST_EXPRESSION]
    performer.gain = 1 + values[Control.ADDED_VOLUME]
    if expression < 1:
        wanted = effort + math.log(max(expression, _SILENT)) / performer.dynamic_range_nepers
        effort = max(wanted, min(effort, 0.0))
        performer.gain *= math.exp((wanted - effort) * performer.dynamic_range_nepers)
    return effort


@kernel
def _play_note(
    performer: Performer, controls: Controls, values: Floats, body: Body, ticks: int
) -> None:
    habits, tongue, embouchure = performer.habits, performer.tongue, performer.embouchure
    is_wanted, is_fading = values[Control.GATE] > 0, False
    if not is_wanted and tongue.contact == 0:  # A fall goes on to its end with the key up.
        is_fading = is_ending(performer.inflection)
        is_fading = is_fading or fade(performer.breathing, habits, values[Control.RELEASE])
    attacks, noise, rest_s = values[Control.ATTACKS], performer.unsteadiness.noise, tongue.stopped_s
    is_new_note = articulate(tongue, habits, is_wanted, is_fading, attacks, noise)
    if is_new_note:
        _start_note(performer, controls, values, rest_s)
    is_held = tongue.stopped_s == 0
    if is_held:  # a dying note keeps its pitch and its breath
        is_new_note |= _follow_controls(performer, values)
        performer.is_keyed = values[Control.KEYED] > 0

    step_s = TICK_S * (1 if is_new_note else ticks)
    effort, drift_cents = _with_expression(performer, values), 0.0
    if performer.is_keyed:
        if is_new_note:
            mode = int(embouchure.calibration.modes[embouchure.note])
            place_note(performer.breathing, habits, performer.effort, mode)
        is_exact = values[Control.IS_RETUNED] > 0
        effort, drift_cents = breathe(
            performer.breathing, habits, effort, is_held, is_exact, step_s
        )
    wander_cents, wavering = waver(performer.unsteadiness, habits.wander_cents, ticks)
    table, row = embouchure.calibration, embouchure.fingered
    scoop_cents, attack_cents, accent = advance_attack(
        performer.attack, habits, effort, performer.is_keyed, table, row, step_s
    )
    lip_cents = wander_cents / USUAL_LIP_SENSITIVITY
    hand = hand_semitones(performer.stopping, body.hand)
    if int(values[Control.MODE]) == Mode.NOTES:
        inflection, vibrato = hand + (scoop_cents + drift_cents) / 100, values[Control.VIBRATO]
        bend = performer.bend_semitones
        if set_lips_and_tube(embouchure, body, bend, inflection, effort, vibrato, step_s):
            start_touch(tongue, SLIDE_BREAK_S)
        lip_cents, body.slack_cents = lip_cents + attack_cents, performer.attack.slack_cents
    else:  # the lips are the user's to place
        body.tube_length_m *= small_exp(-100 * hand * _NEPERS_PER_CENT)
    body.lip_frequency_hz *= small_exp(lip_cents * _NEPERS_PER_CENT)
    pressure_pa = performer.soft_pressure_pa * math.exp(effort * performer.pressure_range_nepers)
    body.mouth_pressure_pa = pressure_pa * (1 + wavering + accent)
    body.tongue = max(tongue.contact, body.tongue, advance_touch(tongue, habits))
    performer.air_share = advance_air(
        performer.air_share, values, performer.dynamic_range_nepers, step_s
    )
    body.air_pa = performer.air_share * performer.soft_pressure_pa
    apply_techniques(performer.techniques, habits, body, values)
    inflect(performer.inflection, performer.inflection_sizes, body, values, is_new_note, table, row)


@kernel
def listen(performer: Performer, values: Floats) -> bool:
    """Call it on every tick, before `perform`. True if the next gesture cannot wait."""
    leap = leap_semitones(performer.embouchure, values[Control.NOTE])
    performer.leap = _deglitched(performer, leap)
    is_urgent = have_moved(performer.attention, values)
    return is_urgent or performer.leap != 0 or values[Control.GATE] <= 0


@kernel
def is_calm(performer: Performer, values: Floats) -> bool:
    """Whether a note is simply being held, so that the next step may be a long one."""
    tongue, embouchure = performer.tongue, performer.embouchure
    moves = tongue.stopped_s + tongue.touch_left * performer.habits.legato_contact
    moves += abs(embouchure.slur_semitones) + abs(embouchure.glide_semitones)
    moves += values[Control.GROWL] + values[Control.FLUTTER] + values[Control.SHAKE]
    is_busy = moves > 0 or performer.inflection.is_playing
    is_settled = embouchure.note_age_s > _SPEAKING_S
    return is_settled and not is_busy and int(values[Control.MODE]) == Mode.NOTES


@kernel
def perform(performer: Performer, controls: Controls, values: Floats, body: Body) -> None:
    """Fill `body` from the control values, and let the player supply what the mode leaves open."""
    ticks = remember_controls(performer.attention, values)
    body.mouth_pressure_pa = values[Control.MOUTH_PRESSURE_PA]
    body.lip_frequency_hz = values[Control.LIP_FREQUENCY_HZ]
    body.tube_length_m = values[Control.TUBE_LENGTH_M]
    body.lip_damping = values[Control.LIP_DAMPING]
    body.tongue = values[Control.TONGUE]
    body.half_valve = values[Control.HALF_VALVE]
    body.plunger = values[Control.PLUNGER]
    body.hand = values[Control.HAND]
    body.mute = int(values[Control.MUTE])
    body.gain_db = values[Control.GAIN_DB]
    for band in range(COLOUR_BANDS):
        body.colour_db[band] = values[Control.COLOUR_DB.value + band]
    performer.gain, body.air_pa, body.slack_cents = 1.0, 0.0, 0.0
    if int(values[Control.MODE]) != Mode.GESTURE:
        _play_note(performer, controls, values, body, ticks)
