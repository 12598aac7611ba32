"""From a pitch to lips and tube: slurs, glides, bends and vibrato."""

import math
from typing import Annotated

from rtrumpet.dsp.curves import approach, clamp, look_up, small_exp
from rtrumpet.dsp.pitch import STANDARD_A_HZ
from rtrumpet.model.gesture import TICK_S, Body
from rtrumpet.model.preset import PlayerSettings
from rtrumpet.model.radiation import EFFORTS, NOTES
from rtrumpet.native.compiler import Integers, Record, kernel
from rtrumpet.tuning.calibration import BEND_REACH_SEMITONES, Calibration, played_rows

# Modes lie 1 / mode apart. Vibrato uses at most this share of that, or high notes would crack.
_SAFE_SHARE_OF_SLOT = 0.2
_AUTO_VIBRATO_WAIT_S, _AUTO_VIBRATO_GROWTH_S = 0.25, 0.6


class Embouchure(Record):
    # Pitches count rows of the calibration.
    note: int
    fingered: int
    glide_semitones: float  # what remains of the glide; likewise for the slur
    glide_step: float
    slur_semitones: float
    slur_step: float
    vibrato_phase: float
    note_age_s: float
    # The preset.
    tuning_semitones: float
    transpose_semitones: int
    slur_s: float
    vibrato_step: float
    vibrato_semitones: float
    auto_vibrato: float
    played_rows: Annotated[Integers, NOTES]
    calibration: Calibration


def prepare_embouchure(
    embouchure: Embouchure, settings: PlayerSettings, calibration: Calibration
) -> None:
    embouchure.calibration = calibration
    embouchure.tuning_semitones = 12 * math.log2(settings.tuning_hz / STANDARD_A_HZ)
    embouchure.transpose_semitones = settings.transpose_semitones
    embouchure.slur_s = settings.slur_ms / 1000
    embouchure.vibrato_step = 2 * math.pi * settings.vibrato_hz * TICK_S
    embouchure.vibrato_semitones = settings.vibrato_cents / 100
    embouchure.auto_vibrato = settings.auto_vibrato
    embouchure.played_rows[:] = played_rows(calibration, settings)


@kernel
def _row(embouchure: Embouchure, midi_note: float) -> int:
    """A note that the instrument lacks moves by octaves to the nearest one that it has."""
    row = int(midi_note) + embouchure.transpose_semitones - embouchure.calibration.lowest_note
    highest = NOTES - 1
    if row < 0:
        row %= 12
    elif row > highest:
        row = highest - (highest - row) % 12
    return int(embouchure.played_rows[row])


@kernel
def start_note(embouchure: Embouchure, midi_note: float) -> None:
    embouchure.note = embouchure.fingered = _row(embouchure, midi_note)
    embouchure.glide_semitones = embouchure.slur_semitones = embouchure.vibrato_phase = 0.0
    embouchure.note_age_s = 0.0


@kernel
def leap_semitones(embouchure: Embouchure, midi_note: float) -> int:
    return _row(embouchure, midi_note) - embouchure.note


@kernel
def slur_to(embouchure: Embouchure, leap_semitones: int, glide_s: float, stretch: float) -> None:
    """`stretch` multiplies the time that the lips take."""
    embouchure.note, embouchure.note_age_s = embouchure.note + leap_semitones, 0.0
    if glide_s > embouchure.slur_s:
        embouchure.glide_semitones -= leap_semitones
        embouchure.glide_step = abs(embouchure.glide_semitones) * TICK_S / glide_s
    else:
        # The valves go down at once, and the lips follow.
        embouchure.fingered, slur_s = embouchure.note, stretch * embouchure.slur_s
        embouchure.slur_semitones -= leap_semitones
        embouchure.slur_step = abs(embouchure.slur_semitones) * TICK_S / slur_s


@kernel
def _vibrato_semitones(embouchure: Embouchure, amount: float) -> float:
    """How far the lips are from their rest; the pitch moves by less."""
    embouchure.note_age_s += TICK_S
    growth = (embouchure.note_age_s - _AUTO_VIBRATO_WAIT_S) / _AUTO_VIBRATO_GROWTH_S
    amount = max(amount, embouchure.auto_vibrato * min(growth, 1.0))
    if amount <= 0:
        embouchure.vibrato_phase = 0.0
        return 0.0
    embouchure.vibrato_phase += embouchure.vibrato_step
    table, row = embouchure.calibration, embouchure.fingered
    wanted: float = amount * embouchure.vibrato_semitones / table.lip_sensitivities[row]
    safe: float = _SAFE_SHARE_OF_SLOT * 12 / math.log(2) / table.modes[row]
    return min(wanted, safe) * math.sin(embouchure.vibrato_phase)


@kernel
def _frequency_ratio(semitones: float) -> float:
    nepers = semitones * math.log(2) / 12
    return small_exp(nepers) if abs(semitones) < 1 else math.exp(nepers)


@kernel
def set_lips_and_tube(
    embouchure: Embouchure, body: Body, bend_semitones: float, effort: float, vibrato: float
) -> None:
    """Set the lips and the tube for this tick."""
    embouchure.glide_semitones = approach(embouchure.glide_semitones, 0.0, embouchure.glide_step)
    embouchure.slur_semitones = approach(embouchure.slur_semitones, 0.0, embouchure.slur_step)
    offset = embouchure.glide_semitones + bend_semitones + embouchure.tuning_semitones
    pitch = clamp(embouchure.note + offset, -BEND_REACH_SEMITONES, NOTES - 1 + BEND_REACH_SEMITONES)
    if abs(pitch - embouchure.fingered) > BEND_REACH_SEMITONES:
        embouchure.fingered = int(clamp(pitch + 0.5, 0.0, NOTES - 1.0))

    # Lips and tube scale together, which retunes a note and keeps its timbre (section 5.7.1).
    table, row = embouchure.calibration, embouchure.fingered
    slide = pitch - row
    lip_hz = look_up(
        table.lip_frequencies_hz[row], 1 + slide / BEND_REACH_SEMITONES, effort * (EFFORTS - 1)
    )
    lipping = embouchure.slur_semitones + _vibrato_semitones(embouchure, vibrato)
    body.lip_frequency_hz = lip_hz * _frequency_ratio(slide + lipping)
    body.tube_length_m = table.tube_lengths_m[row] * _frequency_ratio(-slide)
