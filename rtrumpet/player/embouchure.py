"""From a pitch to lips and tube: slurs, glides, bends and vibrato."""

import math
from typing import Annotated

from rtrumpet.dsp.curves import approach, clamp, look_up, small_exp
from rtrumpet.dsp.pitch import STANDARD_A_HZ
from rtrumpet.model.gesture import TICK_S, Body
from rtrumpet.model.radiation import EFFORTS, NOTES
from rtrumpet.native.compiler import Integers, Record, kernel, subroutine
from rtrumpet.parameters.values import Values
from rtrumpet.tuning.calibration import Calibration, bend_column
from rtrumpet.tuning.compass import choose_rows
from rtrumpet.tuning.fingering import BEND_REACH_SEMITONES
from rtrumpet.tuning.instrument import Instrument, fundamental_row, played_note_count

# Modes lie 1 / mode apart. Vibrato uses at most this share of that, or high notes would crack.
_SAFE_SHARE_OF_SLOT = 0.2
SLIDE_BREAK_S, _BREAK_SEMITONES = 0.07, 1.0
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
    vibrato_radians_per_s: float
    vibrato_semitones: float
    auto_vibrato: float
    played_notes: int
    played_rows: Annotated[Integers, NOTES]
    calibration: Calibration


def tuning_semitones(tuning_hz: float) -> float:
    return 12 * math.log2(tuning_hz / STANDARD_A_HZ)


_tuning_semitones, _choose_rows = subroutine(tuning_semitones), subroutine(choose_rows)


@subroutine
def adjust_embouchure(embouchure: Embouchure, values: Values, instrument: Instrument) -> None:
    settings, shift = values.player, values.plugin.transposition_semitones
    embouchure.tuning_semitones = _tuning_semitones(settings.tuning_hz)
    embouchure.transpose_semitones = int(settings.transpose_semitones + shift)
    embouchure.slur_s = settings.slur_ms / 1000
    embouchure.vibrato_radians_per_s = 2 * math.pi * settings.vibrato_hz
    embouchure.vibrato_semitones = settings.vibrato_cents / 100
    embouchure.auto_vibrato = settings.auto_vibrato
    count = played_note_count(instrument, values)
    if count != embouchure.played_notes:
        embouchure.played_notes, row = count, fundamental_row(instrument)
        _choose_rows(embouchure.played_rows, count, row, instrument.is_natural)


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
def _is_same_series(table: Calibration, row: int, other: int) -> bool:
    return bool(table.modes[row] == table.modes[other] and table.valves[row] == table.valves[other])


@kernel
def _start_glide(embouchure: Embouchure, leap_semitones: int, duration_s: float) -> None:
    embouchure.glide_semitones -= leap_semitones
    embouchure.glide_step = abs(embouchure.glide_semitones) * TICK_S / duration_s


@kernel
def slur_to(embouchure: Embouchure, leap_semitones: int, glide_s: float, stretch: float) -> float:
    """`stretch` multiplies the time that the lips take. Returns that time, or 0 for a glide."""
    embouchure.note, embouchure.note_age_s = embouchure.note + leap_semitones, 0.0
    table, slur_s = embouchure.calibration, stretch * embouchure.slur_s
    if glide_s > embouchure.slur_s:
        _start_glide(embouchure, leap_semitones, glide_s)
        reach = table.reaches_semitones[embouchure.note, int(embouchure.glide_semitones > 0)]
        if table.has_slide and abs(embouchure.glide_semitones) <= reach:
            embouchure.fingered = embouchure.note  # The whole glissando then lies on one mode.
        return 0.0
    if table.has_slide and _is_same_series(table, embouchure.fingered, embouchure.note):
        _start_glide(embouchure, leap_semitones, slur_s)  # the slide passes all that lies between
    else:
        # The valves go down at once, and the lips follow.
        embouchure.fingered = embouchure.note
        embouchure.slur_semitones -= leap_semitones
        embouchure.slur_step = abs(embouchure.slur_semitones) * TICK_S / slur_s
    return slur_s


@kernel
def _vibrato_semitones(embouchure: Embouchure, amount: float, step_s: float) -> float:
    """How far the lips are from their rest; the pitch moves by less."""
    embouchure.note_age_s += step_s
    growth = (embouchure.note_age_s - _AUTO_VIBRATO_WAIT_S) / _AUTO_VIBRATO_GROWTH_S
    amount = max(amount, embouchure.auto_vibrato * min(growth, 1.0))
    if amount <= 0:
        embouchure.vibrato_phase = 0.0
        return 0.0
    embouchure.vibrato_phase += embouchure.vibrato_radians_per_s * step_s
    table, row = embouchure.calibration, embouchure.fingered
    wanted: float = amount * embouchure.vibrato_semitones / table.lip_sensitivities[row]
    safe: float = _SAFE_SHARE_OF_SLOT * 12 / math.log(2) / table.modes[row]
    return min(wanted, safe) * math.sin(embouchure.vibrato_phase)


@kernel
def _frequency_ratio(semitones: float) -> float:
    nepers = semitones * math.log(2) / 12
    return small_exp(nepers) if abs(semitones) < 1 else math.exp(nepers)


@kernel
def _break_at_reach(embouchure: Embouchure, pitch: float) -> bool:
    """A pitch that the fingering cannot reach takes that of the nearest note.

    True if a slide has to cross to its other end for that, while the lips hop to the next mode.
    """
    table, row, bend = embouchure.calibration, embouchure.fingered, pitch - embouchure.fingered
    if abs(bend) <= table.reaches_semitones[row, int(bend > 0)]:
        return False
    embouchure.fingered = int(clamp(pitch + 0.5, 0.0, table.notes - 1.0))
    if not table.has_slide or _is_same_series(table, row, embouchure.fingered):
        return False
    embouchure.slur_semitones = math.copysign(_BREAK_SEMITONES, -bend)
    embouchure.slur_step = _BREAK_SEMITONES * TICK_S / SLIDE_BREAK_S
    return True


@kernel
def set_lips_and_tube(
    embouchure: Embouchure,
    body: Body,
    bend_semitones: float,
    inflection_semitones: float,
    effort: float,
    vibrato: float,
    step_s: float,
) -> bool:
    """Set the lips and the tube for this tick. True if a glissando breaks on it.

    An inflection is a bend that never breaks.
    """
    embouchure.glide_semitones = approach(embouchure.glide_semitones, 0.0, embouchure.glide_step)
    embouchure.slur_semitones = approach(embouchure.slur_semitones, 0.0, embouchure.slur_step)
    table, tuning = embouchure.calibration, embouchure.tuning_semitones
    pitch = embouchure.note + embouchure.glide_semitones + bend_semitones + tuning
    pitch = clamp(pitch, -BEND_REACH_SEMITONES, table.notes - 1 + BEND_REACH_SEMITONES)
    # A hand slide keeps its whole reach, as the tuning has a slide of its own.
    is_break = _break_at_reach(embouchure, pitch - tuning * table.has_slide)

    # Lips and tube scale together, which retunes a note and keeps its timbre (section 5.7.1).
    row = embouchure.fingered
    slide = pitch + inflection_semitones - row
    lip_hz = look_up(
        table.lip_frequencies_hz[row],
        bend_column(table.reaches_semitones[row], slide),
        effort * (EFFORTS - 1),
    )
    lipping = embouchure.slur_semitones + _vibrato_semitones(embouchure, vibrato, step_s)
    body.lip_frequency_hz = lip_hz * _frequency_ratio(slide + lipping)
    body.tube_length_m = table.tube_lengths_m[row] * _frequency_ratio(-slide)
    return is_break
