"""Trying single notes on the model, to learn what it does with a gesture."""

import math
from typing import NamedTuple

import numpy as np

from rtrumpet.model.gesture import MODEL_RATE_HZ, Body
from rtrumpet.model.preset import Preset
from rtrumpet.model.probe import Trace, buzz_hz, hold_gesture
from rtrumpet.model.radiation import EFFORTS
from rtrumpet.model.steepening import prepare_steepening
from rtrumpet.model.tube import SPEED_OF_SOUND_M_S
from rtrumpet.model.voice import Voice, prepare_voice
from rtrumpet.native.compiler import Floats

_TONGUED_ROUND_TRIPS = 3
_SETTLING_ROUND_TRIPS = 24
_MEASURING_ROUND_TRIPS = 8


class RawSpectrum(NamedTuple):
    """RMS values of the raw model."""

    harmonics_pa: Floats
    at_bell_pa: Floats  # the same without the steady flow, at a brassiness of 1
    turbulence_pa: float


def pressures_pa(preset: Preset) -> Floats:
    """The mouth pressure at each effort of the tables, from soft to loud."""
    return np.geomspace(preset.breath.soft_pressure_pa, preset.breath.loud_pressure_pa, EFFORTS)


class NoteTrials:
    def __init__(self, preset: Preset) -> None:
        self._voice, self._body = Voice.zeroed(), Body.zeroed()
        prepare_voice(self._voice, preset)
        self._voice.loop.noise_amount = 0.0
        prepare_steepening(self._voice.steepening, preset.tube.narrow_share, MODEL_RATE_HZ)
        self._body.lip_damping = preset.lips.damping

    def _settled(self, pressure_pa: float, lip_hz: float, length_m: float) -> Trace:
        voice, body = self._voice, self._body
        body.mouth_pressure_pa = pressure_pa
        body.lip_frequency_hz = lip_hz
        body.tube_length_m = length_m
        round_trip = round(2 * length_m / SPEED_OF_SOUND_M_S * MODEL_RATE_HZ)
        lengths = _MEASURING_ROUND_TRIPS, _TONGUED_ROUND_TRIPS, _SETTLING_ROUND_TRIPS
        return hold_gesture(voice, body, *(round_trip * length for length in lengths))

    def pitch_hz(self, pressure_pa: float, lip_hz: float, length_m: float) -> float:
        """Tongue a note and return the pitch on which it settles, or NaN."""
        return buzz_hz(self._settled(pressure_pa, lip_hz, length_m).opening_m)

    def spectrum(
        self, pressure_pa: float, lip_hz: float, length_m: float, harmonics: int
    ) -> RawSpectrum | None:
        trace = self._settled(pressure_pa, lip_hz, length_m)
        if math.isnan(pitch_hz := buzz_hz(trace.opening_m)):
            return None
        window = np.blackman(len(trace.flow_pa))
        waves_pa = window * np.array([trace.outgoing_pa, trace.at_bell_pa])
        size = 1 << (8 * len(window)).bit_length()
        bins = np.round(np.arange(1, harmonics + 1) * pitch_hz / MODEL_RATE_HZ * size).astype(int)
        peaks_pa = 2 * abs(np.fft.rfft(waves_pa, size).take(bins, 1, mode="clip")) / window.sum()
        outgoing_pa, at_bell_pa = peaks_pa / math.sqrt(2)
        # Turbulence is the flow times noise that is uniform from -1 to 1.
        return RawSpectrum(outgoing_pa, at_bell_pa, math.sqrt(np.mean(trace.flow_pa**2) / 3))
