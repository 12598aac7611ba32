"""Calibration: playing the model to find the lip frequency that puts each note in tune.

The tubes are fixed but for one tuning slide, so all other correction comes from the lips.
"""

import dataclasses
import math
from typing import Annotated

import numpy as np

from rtrumpet.cache.tables import cached_table
from rtrumpet.dsp.pitch import note_hz, note_name, note_number
from rtrumpet.errors import log
from rtrumpet.model.preset import PlayerSettings, Preset
from rtrumpet.model.radiation import EFFORTS, NOTES
from rtrumpet.native.compiler import Floats, Record
from rtrumpet.parallel.cores import on_all_cores
from rtrumpet.tuning.fingering import (
    LOWEST_INTERVAL,
    fingering,
    mode_interval,
    natural_mode,
    valved_length_m,
)
from rtrumpet.tuning.note_trials import NoteTrials, pressures_pa

BEND_REACH_SEMITONES = 3.0  # how far a note slides before it takes another fingering
_BENDS = (-BEND_REACH_SEMITONES, 0.0, BEND_REACH_SEMITONES)
UNBENT = _BENDS.index(0)
_TUNING_MODE = 8
_ATTEMPTS = 6
_CLOSE_ENOUGH_CENTS = 0.3
_AUDIBLE_ERROR_CENTS = 5.0
USUAL_LIP_SENSITIVITY = 0.65
_SLACK_CENTS, _USUAL_SLACK_SENSITIVITY = 40.0, 0.37
_ROOMIEST_MODE = 4  # higher modes lie closer together, and would crack from as large an error


class Calibration(Record):
    """Rows count notes from `lowest_note`, at A = 440 Hz."""

    lowest_note: int
    open_tube_m: float
    has_valves: bool  # if not, the rows of the open tube's modes have their pure pitches
    modes: Annotated[Floats, NOTES]
    tube_lengths_m: Annotated[Floats, NOTES]
    lip_frequencies_hz: Annotated[Floats, NOTES, len(_BENDS), EFFORTS]  # less the bend itself
    lip_sensitivities: Annotated[Floats, NOTES]  # cents of pitch for a cent of lip frequency
    slack_sensitivities: Annotated[Floats, NOTES]  # the same for lips that are well below
    lip_rooms: Annotated[Floats, NOTES]  # how far the lips may err, beside those of a low note
    errors_cents: Annotated[Floats, NOTES]


def _tune_lips(
    trials: NoteTrials, pitch_hz: float, pressure_pa: float, length_m: float, lip_hz: float
) -> tuple[float, float]:
    """From a first guess, find the lip frequency for a pitch. Also returns the error in cents."""
    best = (math.inf, lip_hz)
    sensitivity, previous = USUAL_LIP_SENSITIVITY, None
    for _ in range(_ATTEMPTS):
        error = 1200 * math.log2(trials.pitch_hz(pressure_pa, lip_hz, length_m) / pitch_hz)
        if math.isnan(error):
            break
        best = min(best, (abs(error), lip_hz))
        if abs(error) < _CLOSE_ENOUGH_CENTS:
            break
        if previous:
            slope = (error - previous[0]) / (1200 * math.log2(lip_hz / previous[1]))
            sensitivity = min(max(slope, 0.15), 1.0)
        previous = error, lip_hz
        lip_hz *= 2 ** (-min(max(error / sensitivity, -50), 50) / 1200)
    return best[1], best[0]


def _lip_sensitivity(
    trials: NoteTrials, pressure_pa: float, lip_hz: float, length_m: float
) -> float:
    """How many cents the pitch moves for one cent of lip frequency."""
    nudge = 1.005
    low_hz, high_hz = (trials.pitch_hz(pressure_pa, lip_hz * nudge**k, length_m) for k in (-1, 1))
    sensitivity = math.log(high_hz / low_hz) / math.log(nudge**2)
    # Pedal notes answer a nudge far less than a whole vibrato.
    return sensitivity if 0.4 < sensitivity < 1.2 else USUAL_LIP_SENSITIVITY


def _slack_sensitivity(
    trials: NoteTrials, pressure_pa: float, lip_hz: float, length_m: float, room: float
) -> float:
    slack = 2 ** (-room * _SLACK_CENTS / 1200)
    low_hz, high_hz = (trials.pitch_hz(pressure_pa, lip_hz * x, length_m) for x in (slack, 1))
    sensitivity = math.log(low_hz / high_hz) / math.log(slack)
    return sensitivity if 0 < sensitivity < 1.2 else _USUAL_SLACK_SENSITIVITY


def _run_calibration(preset: Preset) -> Calibration:
    trials, table = NoteTrials(preset), Calibration.zeroed()
    fundamental = note_number(preset.tube.fundamental)
    ratio = preset.lips.frequency_ratio
    medium_pa = pressures_pa(preset)[EFFORTS // 2]

    # Lips play above the tube's resonance, so the tuning slide comes out by that much.
    tuning_hz, open_m = _TUNING_MODE * note_hz(fundamental), valved_length_m(fundamental, 0)
    sharpness = trials.pitch_hz(medium_pa, ratio * tuning_hz, open_m) / tuning_hz
    slide = sharpness if abs(sharpness - 1) < 0.05 else 1.0
    table.open_tube_m = slide * open_m
    table.lowest_note = fundamental + LOWEST_INTERVAL
    table.has_valves = preset.tube.valves != "none"

    def calibrate_note(row: int) -> None:
        trials = NoteTrials(preset)  # its own, so that the order of the notes cannot matter
        table.modes[row], valves = fingering(LOWEST_INTERVAL + row)
        pitch_hz = note_hz(table.lowest_note + row)
        if not table.has_valves and (mode := natural_mode(LOWEST_INTERVAL + row)):
            table.modes[row], valves, pitch_hz = mode, 0, mode * note_hz(fundamental)
        table.tube_lengths_m[row] = length_m = slide * valved_length_m(fundamental, valves)
        for column, bend in enumerate(_BENDS):
            scale = 2 ** (bend / 12)
            lip_hz = ratio * pitch_hz * scale / slide
            for effort, pressure_pa in enumerate(pressures_pa(preset)):
                lip_hz, error = _tune_lips(
                    trials, pitch_hz * scale, pressure_pa, length_m / scale, lip_hz
                )
                table.lip_frequencies_hz[row, column, effort] = lip_hz / scale
                if bend == 0:
                    table.errors_cents[row] = max(table.errors_cents[row], error)
        lip_hz = table.lip_frequencies_hz[row, UNBENT, EFFORTS // 2]
        table.lip_sensitivities[row] = _lip_sensitivity(trials, medium_pa, lip_hz, length_m)
        table.lip_rooms[row] = room = min(_ROOMIEST_MODE / table.modes[row], 1.0)
        table.slack_sensitivities[row] = _slack_sensitivity(
            trials, medium_pa, lip_hz, length_m, room
        )

    on_all_cores(calibrate_note, range(NOTES))
    log.info(f"tuned {preset.name}; later starts reuse this")
    return table


def physical_settings(preset: Preset) -> tuple[object, ...]:
    """The settings that decide what the lips and tube play, as a key for the cache."""
    sections = dataclasses.replace(preset.lips, noise=0), preset.tube, preset.breath
    values = (value for section in sections for value in dataclasses.astuple(section))
    return tuple(value if isinstance(value, str) else float(value) for value in values)


def played_rows(table: Calibration, settings: PlayerSettings) -> list[int]:
    """For each row, the one that is played when it is asked for."""
    top = mode_interval(settings.highest_mode) - LOWEST_INTERVAL
    rows = [row if row <= top else top - (top - row) % 12 for row in range(NOTES)]
    if table.has_valves:
        return rows
    modes = np.arange(1, settings.highest_mode + 1)
    mode_rows = 12 * np.log2(modes) - LOWEST_INTERVAL
    return [round(mode_rows[np.argmin(abs(mode_rows - row))]) for row in rows]


def calibrate(preset: Preset) -> Calibration:
    """The preset's calibration, from the cache if it is there."""
    table = cached_table(physical_settings(preset), lambda: _run_calibration(preset))
    played = np.unique(played_rows(table, preset.player))
    if len(rows := played[table.errors_cents[played] > _AUDIBLE_ERROR_CENTS]):
        names = " ".join(note_name(table.lowest_note + int(row)) for row in rows)
        log.warning(
            f"{preset.name} cannot play {names} in tune at every dynamic; "
            "bring its [lips] and [tube] nearer to the default's"
        )
    return table
