"""Harmonic sums over the latest spectrum, and over the part of it that is new.

What a room adds to the spectrum was already there a moment ago, and only fades. So what rises above
the average of the last 100 ms is the player.
"""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.curves import mix, parabola_minimum
from rtrumpet.dsp.fft import fft, twiddles_for
from rtrumpet.dsp.pitch import note_hz
from rtrumpet.estimation.hearing.signal import HISTORY_SAMPLES, HOP_S, RATE_HZ
from rtrumpet.native.compiler import Complexes, Floats, Record, Samples, kernel

_SIZE, _FALLING_SAMPLES = 1024, 200
# Its peak lies 8 ms before its end, so that a new note soon counts.
_WINDOW = np.append(
    np.hanning(2 * (_SIZE - _FALLING_SAMPLES))[: _SIZE - _FALLING_SAMPLES],
    np.hanning(2 * _FALLING_SAMPLES)[_FALLING_SAMPLES:],
)
_TWIDDLES = twiddles_for(_SIZE)
_BINS = 300  # up to 7 kHz
_BAND_EDGES = np.array([0, 8, 20, 45, 100, 180, _BINS])
BANDS, HARMONIC_CUES = len(_BAND_EDGES) - 1, 15
_TAIL_SMOOTHING, _QUICK_SMOOTHING = HOP_S / 0.1, HOP_S / 0.02
_HARMONIC_WEIGHTS = 0.88 ** np.arange(10)
_RISE_WEIGHT = 1.5
# The grid's pitches start at C3, as the window does not resolve the harmonics of lower notes.
_LOWEST_PITCH, _OCTAVE_STEPS = 48, 53  # with so many steps, harmonics 3 and 5 fall on the grid
_STEPS, _PEAK_REACH_STEPS = 5 * _OCTAVE_STEPS + 4, 3
_PEAK_STEPS, _VALLEY_STEPS = (
    np.rint(_OCTAVE_STEPS * np.log2(2 * np.arange(1, len(_HARMONIC_WEIGHTS) + 1) - below)).astype(
        int
    )
    for below in (0, 1)
)
_GRID_BINS = (
    note_hz(_LOWEST_PITCH - 12) * 2 ** (np.arange(_STEPS + _PEAK_STEPS[-1]) / _OCTAVE_STEPS)
) * (_SIZE / RATE_HZ)


class Salience(Record):
    """Spectra are square roots of magnitudes, as a room raises single harmonics by chance."""

    level_db: float
    transform: Annotated[Complexes, _SIZE]
    tail: Annotated[Floats, _BINS]  # These two are averages of the magnitudes.
    quick_tail: Annotated[Floats, _BINS]
    roots: Annotated[Floats, _BINS]  # with a norm of 1
    rises: Annotated[Floats, _BINS]  # of the roots, above the tail
    quick_rises: Annotated[Floats, _BINS]
    peaks: Annotated[Floats, len(_GRID_BINS)]  # what counts for a harmonic, along the grid
    valleys: Annotated[Floats, len(_GRID_BINS)]
    sums: Annotated[Floats, _STEPS]
    is_taken: Annotated[Floats, _STEPS]


@kernel
def _at(spectrum: Floats, position: float) -> float:
    below = int(position)
    return mix(spectrum[below], spectrum[below + 1], position - below) if below < _BINS - 1 else 0.0


@kernel
def harmonic_cues(salience: Salience, period: float, cues: Samples) -> None:
    """The first harmonics one by one, and sums over all harmonics and over the odd ones."""
    for index in range(HARMONIC_CUES):
        cues[index] = 0
    for index in range(len(_HARMONIC_WEIGHTS)):
        weight, position = _HARMONIC_WEIGHTS[index], (index + 1) * _SIZE / period
        root, rise = _at(salience.roots, position), _at(salience.rises, position)
        if index < 3:
            cues[index], cues[3 + index] = root, rise
        cues[6] += weight * _at(salience.roots, position - _SIZE / period / 2)
        for group in range(2 - index % 2):
            cues[7 + group] += weight * root
            cues[9 + group] += weight * max(rise, 0.0)
            cues[11 + group] += weight * rise
            cues[13 + group] += weight * _at(salience.quick_rises, position)


@kernel
def band_cues(salience: Salience, cues: Samples) -> None:
    """The share of each band in the spectrum, and how much of the band is new."""
    for band in range(BANDS):
        share = new = 0.0
        for index in range(_BAND_EDGES[band], _BAND_EDGES[band + 1]):
            share += salience.roots[index] ** 2
            new += max(salience.rises[index], 0.0) ** 2
        cues[band], cues[BANDS + band] = math.sqrt(share), math.sqrt(new)


@kernel
def _sum_over_grid(salience: Salience) -> None:
    """On a scale of pitch, each harmonic lies a fixed number of steps above its fundamental."""
    for step in range(len(_GRID_BINS)):
        root = _at(salience.roots, _GRID_BINS[step])
        salience.valleys[step] = root
        salience.peaks[step] = root + _RISE_WEIGHT * max(_at(salience.rises, _GRID_BINS[step]), 0.0)
    for step in range(_STEPS):
        salience.sums[step] = salience.is_taken[step] = 0.0
    for index in range(len(_HARMONIC_WEIGHTS)):
        peaks = salience.peaks[_PEAK_STEPS[index] :]
        valleys = salience.valleys[_VALLEY_STEPS[index] :]
        for step in range(_STEPS):
            salience.sums[step] += _HARMONIC_WEIGHTS[index] * (peaks[step] - valleys[step])


@kernel
def update_salience(salience: Salience, history: Floats) -> None:
    """Call it once a hop."""
    for index in range(_SIZE):
        salience.transform[index] = _WINDOW[index] * history[HISTORY_SAMPLES - _SIZE + index]
    fft(salience.transform, _SIZE, _TWIDDLES)
    total = power = 0.0
    for index in range(_BINS):
        value = salience.transform[index]
        magnitude = math.sqrt(value.real**2 + value.imag**2) + 1e-9
        salience.tail[index] = mix(salience.tail[index], magnitude, _TAIL_SMOOTHING)
        salience.quick_tail[index] = mix(salience.quick_tail[index], magnitude, _QUICK_SMOOTHING)
        salience.roots[index] = math.sqrt(magnitude)
        total, power = total + magnitude, power + magnitude**2
    scale, salience.level_db = 1 / math.sqrt(total), 10 * math.log10(power)
    for index in range(_BINS):
        salience.roots[index] = root = scale * salience.roots[index]
        # After a sudden silence, the old spectrum is any number of times the new one.
        salience.rises[index] = root - min(scale * math.sqrt(salience.tail[index]), 1.0)
        salience.quick_rises[index] = root - min(scale * math.sqrt(salience.quick_tail[index]), 1.0)
    _sum_over_grid(salience)


@kernel
def take_peak(salience: Salience) -> float:
    """The pitch with the largest sum, of those that have not been taken on this hop."""
    sums, best, largest = salience.sums, 0, -np.inf
    for step in range(1, _STEPS - 1):
        if sums[step] > largest and not salience.is_taken[step]:
            best, largest = step, sums[step]
    for step in range(max(best - _PEAK_REACH_STEPS, 0), min(best + _PEAK_REACH_STEPS + 1, _STEPS)):
        salience.is_taken[step] = 1
    offset, _ = parabola_minimum(-sums[best - 1], -sums[best], -sums[best + 1])
    return _LOWEST_PITCH + 12 * (best + offset) / _OCTAVE_STEPS
