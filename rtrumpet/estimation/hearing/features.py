"""The timbre of one frame: its harmonics, and their envelope as a point (D'haes 2004, 5.3)."""

import math
from typing import Annotated

import numpy as np

from rtrumpet.analysis.cepstrum import (
    CepstrumFit,
    as_point,
    coefficients_for,
    fit_peaks,
    new_cepstrum_fit,
)
from rtrumpet.analysis.mel import warp, warping_matrix
from rtrumpet.analysis.partials import Partials, fit_amplitudes, new_partials, sort_partials
from rtrumpet.analysis.spectrum import Spectrum, new_spectrum, spectrum_room, transform_frame
from rtrumpet.dsp.curves import clamp, mix
from rtrumpet.estimation.hearing.signal import HISTORY_SAMPLES, RATE_HZ
from rtrumpet.model.colour import slider_responses
from rtrumpet.model.gesture import COLOUR_BANDS
from rtrumpet.native.compiler import Floats, Record, entry_point, fill, kernel

TOP_HZ = 7500.0
MOST_HARMONICS = 64
POINT_SIZE = 12
FLOOR_DB = -44.0  # below the whole tone; breath noise hides what is weaker
_WINDOW_PERIODS = 4.0
_SHORTEST_WINDOW = 0.008 * RATE_HZ
_GUARD_HARMONICS = 2
_MOST_COEFFICIENTS = 24
_SMOOTHING = 1e-3
_RESPONSE_STEP_HZ = 25.0


class HarmonicLevels(Record):
    pitch_hz: float
    count: int
    levels_db: Annotated[Floats, MOST_HARMONICS]  # of the harmonics, below their sum


_PARTIALS = new_partials([MOST_HARMONICS + _GUARD_HARMONICS])
_RESPONSES_HZ = np.arange(0, TOP_HZ + 2 * _RESPONSE_STEP_HZ, _RESPONSE_STEP_HZ)


class FeatureWorkspace(Record):
    """Buffers and tables for measuring timbre."""

    spectrum: Annotated[Spectrum, spectrum_room(HISTORY_SAMPLES)]
    partials: Annotated[Partials, _PARTIALS]
    fit: Annotated[CepstrumFit, new_cepstrum_fit(_MOST_COEFFICIENTS)]
    angles: Annotated[Floats, MOST_HARMONICS]
    amplitudes: Annotated[Floats, MOST_HARMONICS]
    cepstrum: Annotated[Floats, _MOST_COEFFICIENTS]
    to_point: Annotated[Floats, POINT_SIZE, _MOST_COEFFICIENTS]
    responses: Annotated[Floats, len(_RESPONSES_HZ), COLOUR_BANDS]  # of the colour's sliders


def new_feature_workspace() -> FeatureWorkspace:
    workspace, scales = FeatureWorkspace.zeroed(), as_point(np.ones(POINT_SIZE))[:, None]
    fill(workspace.spectrum, new_spectrum(HISTORY_SAMPLES))
    fill(workspace.partials, _PARTIALS)
    workspace.to_point[:] = scales * warping_matrix(POINT_SIZE, _MOST_COEFFICIENTS, TOP_HZ)
    workspace.responses[:] = slider_responses(_RESPONSES_HZ)
    return workspace


@entry_point(nogil=True)
def measure_harmonics(
    workspace: FeatureWorkspace,
    sound: Floats,
    period: float,
    is_centred: bool,
    peaks: HarmonicLevels,
) -> None:
    """Fill `peaks` from a window at the middle of the history if centred, or else at its end."""
    spectrum, partials = workspace.spectrum, workspace.partials
    window = clamp(_WINDOW_PERIODS * period, _SHORTEST_WINDOW, HISTORY_SAMPLES - 2.0)
    centre = HISTORY_SAMPLES // 2 if is_centred else HISTORY_SAMPLES - 1 - int(window / 2)
    transform_frame(spectrum, sound, centre, window)
    peaks.pitch_hz = RATE_HZ / period
    peaks.count = min(int(TOP_HZ / peaks.pitch_hz), MOST_HARMONICS)
    partials.fundamentals_bins[0] = window / period
    partials.selection.offered = peaks.count + _GUARD_HARMONICS
    sort_partials(partials, window / 2)
    fit_amplitudes(partials, spectrum)
    total = 0.0
    for index in range(peaks.count):
        amplitude = partials.amplitudes[index]
        peaks.levels_db[index] = amplitude.real**2 + amplitude.imag**2 + 1e-30
        total += peaks.levels_db[index]
    for index in range(peaks.count):
        peaks.levels_db[index] = 10 * math.log10(peaks.levels_db[index] / total)


@kernel
def envelope_db(peaks: HarmonicLevels, frequency_hz: float) -> float:
    """The level at any frequency, interpolated between the harmonics."""
    position = clamp(frequency_hz / peaks.pitch_hz - 1, 0.0, peaks.count - 1.0)
    above = min(int(position) + 1, peaks.count - 1)
    return mix(peaks.levels_db[int(position)], peaks.levels_db[above], position - int(position))


@kernel
def response_row(frequency_hz: float) -> int:
    return round(frequency_hz / _RESPONSE_STEP_HZ)


@kernel
def colour_gain_db(workspace: FeatureWorkspace, sliders_db: Floats, frequency_hz: float) -> float:
    """The gain of the colour equaliser at one frequency."""
    total_db = 0.0
    for band in range(COLOUR_BANDS):
        total_db += workspace.responses[response_row(frequency_hz), band] * sliders_db[band]
    return total_db


@entry_point(nogil=True)
def envelope_point(workspace: FeatureWorkspace, peaks: HarmonicLevels, point: Floats) -> None:
    """Fill `point` with the Mel cepstrum of the harmonics.

    The distance between two points is the RMS difference of their envelopes in decibels.
    """
    count, amplitudes = peaks.count, workspace.amplitudes
    for index in range(count):
        workspace.angles[index] = math.pi * (index + 1) * peaks.pitch_hz / TOP_HZ
        amplitudes[index] = 10.0 ** (peaks.levels_db[index] / 20)
    cepstrum = workspace.cepstrum[: min(coefficients_for(count), _MOST_COEFFICIENTS)]
    floor = 10.0 ** (FLOOR_DB / 20)
    angles = workspace.angles[:count]
    fit_peaks(workspace.fit, angles, amplitudes[:count], floor, _SMOOTHING * count, cepstrum)
    warp(workspace.to_point, cepstrum, point)
