"""The player on the audio thread: once a tick it turns the controls into a gesture."""

import math

from rtrumpet.model.gesture import COLOUR_BANDS, Body
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Floats, Record, kernel
from rtrumpet.player.controls import Control, Controls, Mode, finish_move
from rtrumpet.player.embouchure import (
    Embouchure,
    prepare_embouchure,
    set_lips_and_tube,
    slur_to,
    start_note,
)
from rtrumpet.player.techniques import Techniques, apply_techniques, prepare_techniques
from rtrumpet.player.tonguing import Tongue, articulate, prepare_tongue
from rtrumpet.player.unsteadiness import Unsteadiness, add_unsteadiness, prepare_unsteadiness
from rtrumpet.tuning.calibration import Calibration


class Performer(Record):
    leads: bool  # the others on its part play a delayed copy of its controls
    effort: float
    bend_semitones: float
    soft_pressure_pa: float
    pressure_range_nepers: float
    tongue: Tongue
    techniques: Techniques
    unsteadiness: Unsteadiness
    embouchure: Embouchure


def prepare_performer(performer: Performer, preset: Preset, calibration: Calibration) -> None:
    breath = preset.breath
    performer.soft_pressure_pa = breath.soft_pressure_pa
    performer.pressure_range_nepers = math.log(breath.loud_pressure_pa / breath.soft_pressure_pa)
    prepare_tongue(performer.tongue, preset.player.release_ms)
    prepare_techniques(performer.techniques, preset)
    prepare_unsteadiness(performer.unsteadiness, preset.player)
    prepare_embouchure(performer.embouchure, preset.player, calibration)


@kernel
def wants_sound(values: Floats) -> bool:
    if int(values[Control.MODE]) == Mode.GESTURE:
        return bool(values[Control.TONGUE] < 1)
    return bool(values[Control.GATE] > 0)


@kernel
def _play_note(performer: Performer, controls: Controls, values: Floats, body: Body) -> None:
    embouchure = performer.embouchure
    last_note = embouchure.note
    is_attack = articulate(performer.tongue, values[Control.GATE] > 0, values[Control.ATTACKS])
    if is_attack:
        if performer.leads:
            # Smoothing is for a note that sounds; a new one starts where it is meant to be.
            finish_move(controls, Control.EFFORT.value)
            finish_move(controls, Control.BEND_SEMITONES.value)
        start_note(embouchure, values[Control.NOTE])
    if performer.tongue.contact == 0:  # a dying note keeps its pitch and its breath
        slur_to(embouchure, values[Control.NOTE], values[Control.GLIDE_S])
        performer.effort = values[Control.EFFORT]
        performer.bend_semitones = values[Control.BEND_SEMITONES]

    if int(values[Control.MODE]) == Mode.NOTES:
        set_lips_and_tube(
            embouchure, body, performer.bend_semitones, performer.effort, values[Control.VIBRATO]
        )
    nepers = performer.effort * performer.pressure_range_nepers
    body.mouth_pressure_pa = performer.soft_pressure_pa * math.exp(nepers)
    body.tongue = max(performer.tongue.contact, body.tongue)
    add_unsteadiness(performer.unsteadiness, body, is_attack)
    apply_techniques(performer.techniques, body, values, is_attack or embouchure.note != last_note)


@kernel
def perform(performer: Performer, controls: Controls, values: Floats, body: Body) -> None:
    """Fill `body` from the control values, and let the player supply what the mode leaves open."""
    body.mouth_pressure_pa = values[Control.MOUTH_PRESSURE_PA]
    body.lip_frequency_hz = values[Control.LIP_FREQUENCY_HZ]
    body.tube_length_m = values[Control.TUBE_LENGTH_M]
    body.lip_damping = values[Control.LIP_DAMPING]
    body.tongue = values[Control.TONGUE]
    body.half_valve = values[Control.HALF_VALVE]
    body.plunger = values[Control.PLUNGER]
    body.mute = int(values[Control.MUTE])
    body.gain_db = values[Control.GAIN_DB]
    for band in range(COLOUR_BANDS):
        body.colour_db[band] = values[Control.COLOUR_DB.value + band]
    if int(values[Control.MODE]) != Mode.GESTURE:
        _play_note(performer, controls, values, body)
