"""The player practises: it finds the lips that put each note in tune, by playing the model.

The tubes are fixed but for one tuning slide, so all other correction comes from the lips.
"""

import dataclasses
import hashlib
import math
import os
from contextlib import suppress
from typing import Annotated, Any, cast

import numpy as np

from rtrumpet.cache import cache_folder
from rtrumpet.dsp.compiler import Floats, Record
from rtrumpet.dsp.pitch import note_hz, note_name, note_number
from rtrumpet.errors import log
from rtrumpet.model.gesture import MODEL_RATE_HZ, Body
from rtrumpet.model.preset import Preset
from rtrumpet.model.probe import buzz_hz, hold
from rtrumpet.model.tube import SPEED_OF_SOUND_M_S
from rtrumpet.model.voice import Voice, prepare_voice
from rtrumpet.player.fingering import (
    HIGHEST_INTERVAL,
    LOWEST_INTERVAL,
    fingering,
    valved_length_m,
)

NOTES = HIGHEST_INTERVAL - LOWEST_INTERVAL + 1
EFFORTS = 5
BEND_REACH_SEMITONES = 3.0  # how far a note slides before it takes another fingering
_BENDS = (-BEND_REACH_SEMITONES, 0.0, BEND_REACH_SEMITONES)
_TUNING_MODE = 8
_SETTLING_ROUND_TRIPS = 24
_MEASURING_ROUND_TRIPS = 8
_ATTEMPTS = 6
_CLOSE_ENOUGH_CENTS = 0.3
_AUDIBLE_ERROR_CENTS = 5.0
_USUAL_LIP_AUTHORITY = 0.7


class Calibration(Record):
    """Rows count notes from `lowest_note`, at A = 440 Hz."""

    lowest_note: int
    open_tube_m: float
    modes: Annotated[Floats, NOTES]
    tube_lengths_m: Annotated[Floats, NOTES]
    lip_frequencies_hz: Annotated[Floats, NOTES, len(_BENDS), EFFORTS]  # less the bend itself
    lip_authorities: Annotated[Floats, NOTES]  # cents of pitch for a cent of lip frequency
    errors_cents: Annotated[Floats, NOTES]


class _PracticeRoom:
    def __init__(self, preset: Preset) -> None:
        self._voice, self._body = Voice.zeroed(), Body.zeroed()
        prepare_voice(self._voice, preset)
        self._voice.noise_amount = 0.0
        self._body.lip_damping = preset.lips.damping

    def play(self, pressure_pa: float, lip_hz: float, length_m: float) -> float:
        """Tongue a note and return the pitch in Hz on which it settles, or NaN."""
        voice, body = self._voice, self._body
        body.mouth_pressure_pa = pressure_pa
        body.lip_frequency_hz = lip_hz
        body.tube_length_m = length_m
        round_trip = round(2 * length_m / SPEED_OF_SOUND_M_S * MODEL_RATE_HZ)
        body.tongue = 1.0
        hold(voice, body, 3 * round_trip)
        body.tongue = 0.0
        hold(voice, body, _SETTLING_ROUND_TRIPS * round_trip)
        return buzz_hz(hold(voice, body, _MEASURING_ROUND_TRIPS * round_trip).opening_m)

    def tune(
        self, pitch_hz: float, pressure_pa: float, length_m: float, lip_hz: float
    ) -> tuple[float, float]:
        """Lip a note into tune from a first guess. Returns the lips, and the cents left over."""
        best = (math.inf, lip_hz)
        authority, previous = _USUAL_LIP_AUTHORITY, None
        for _ in range(_ATTEMPTS):
            error = 1200 * math.log2(self.play(pressure_pa, lip_hz, length_m) / pitch_hz)
            if math.isnan(error):
                break
            best = min(best, (abs(error), lip_hz))
            if abs(error) < _CLOSE_ENOUGH_CENTS:
                break
            if previous:
                slope = (error - previous[0]) / (1200 * math.log2(lip_hz / previous[1]))
                authority = min(max(slope, 0.15), 1.0)
            previous = error, lip_hz
            lip_hz *= 2 ** (-min(max(error / authority, -50), 50) / 1200)
        return best[1], best[0]

    def lip_authority(self, pressure_pa: float, lip_hz: float, length_m: float) -> float:
        nudge = 1.005
        low_hz, high_hz = (self.play(pressure_pa, lip_hz * nudge**k, length_m) for k in (-1, 1))
        authority = math.log(high_hz / low_hz) / math.log(nudge**2)
        return authority if 0.1 < authority < 1.2 else _USUAL_LIP_AUTHORITY


def _practise(preset: Preset) -> Calibration:
    room, table = _PracticeRoom(preset), Calibration.zeroed()
    fundamental = note_number(preset.tube.fundamental)
    ratio = preset.lips.frequency_ratio
    pressures_pa = np.geomspace(
        preset.breath.soft_pressure_pa, preset.breath.loud_pressure_pa, EFFORTS
    )
    medium_pa = pressures_pa[EFFORTS // 2]

    # Lips play above the tube's resonance, so the tuning slide comes out by that much.
    tuning_hz, open_m = _TUNING_MODE * note_hz(fundamental), valved_length_m(fundamental, 0)
    sharpness = room.play(medium_pa, ratio * tuning_hz, open_m) / tuning_hz
    slide = sharpness if abs(sharpness - 1) < 0.05 else 1.0
    table.open_tube_m = slide * open_m
    table.lowest_note = fundamental + LOWEST_INTERVAL

    for row in range(NOTES):
        table.modes[row], valves = fingering(LOWEST_INTERVAL + row)
        table.tube_lengths_m[row] = length_m = slide * valved_length_m(fundamental, valves)
        pitch_hz = note_hz(table.lowest_note + row)
        for column, bend in enumerate(_BENDS):
            scale = 2 ** (bend / 12)
            lip_hz = ratio * pitch_hz * scale / slide
            for effort, pressure_pa in enumerate(pressures_pa):
                lip_hz, error = room.tune(pitch_hz * scale, pressure_pa, length_m / scale, lip_hz)
                table.lip_frequencies_hz[row, column, effort] = lip_hz / scale
                if bend == 0:
                    table.errors_cents[row] = max(table.errors_cents[row], error)
        lip_hz = table.lip_frequencies_hz[row, _BENDS.index(0), EFFORTS // 2]
        table.lip_authorities[row] = room.lip_authority(medium_pa, lip_hz, length_m)
    return table


def calibrate(preset: Preset) -> Calibration:
    """The preset's calibration, from the cache if it is there."""
    physics = (dataclasses.replace(preset.lips, noise=0), preset.tube, preset.breath)
    path = cache_folder() / f"{hashlib.sha256(repr(physics).encode()).hexdigest()[:16]}.npy"
    try:
        table = cast(Calibration, np.load(path).view(np.recarray)[0])
    except (OSError, ValueError, EOFError):
        table = _practise(preset)
        log.info(f"tuned {preset.name}; later starts reuse this")
        with suppress(OSError):  # a full disk costs only the next start's time
            scratch = path.with_suffix(f".{os.getpid()}.npy")
            np.save(scratch, np.array([cast(Any, table)]))
            scratch.replace(path)

    if len(rows := np.flatnonzero(table.errors_cents > _AUDIBLE_ERROR_CENTS)):
        names = " ".join(note_name(table.lowest_note + int(row)) for row in rows)
        log.warning(
            f"{preset.name} cannot play {names} in tune at every dynamic; "
            "bring its [lips] and [tube] nearer to the default's"
        )
    return table
