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
from rtrumpet.native.compiler import Complexes, Floats, Record, kernel

_SIZE, _FALLING_SAMPLES = 1024, 200
# Its peak lies 8 ms before its end, so that a new note soon counts.
_WINDOW = np.append(
    np.hanning(2 * (_SIZE - _FALLING_SAMPLES))[: _SIZE - _FALLING_SAMPLES],
    np.hanning(2 * _FALLING_SAMPLES)[_FALLING_SAMPLES:],
)
_TWIDDLES = twiddles_for(_SIZE)
_BINS = 300  # up to 7 kHz
_TAIL_SMOOTHING = HOP_S / 0.1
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

    transform: Annotated[Complexes, _SIZE]
    tail: Annotated[Floats, _BINS]  # the average of the magnitudes
    roots: Annotated[Floats, _BINS]  # with a norm of 1
    rises: Annotated[Floats, _BINS]  # of the roots, above the tail
    peaks: Annotated[Floats, len(_GRID_BINS)]  # what counts for a harmonic, along the grid
    valleys: Annotated[Floats, len(_GRID_BINS)]
    sums: Annotated[Floats, _STEPS]
    is_taken: Annotated[Floats, _STEPS]


@kernel
def _at(spectrum: Floats, position: float) -> float:
    below = int(position)
    return mix(spectrum[below], spectrum[below + 1], position - below) if below < _BINS - 1 else 0.0


@kernel
def _harmonic_sum(spectrum: Floats, fundamental_bins: float, first: float) -> float:
    total = 0.0
    for index in range(len(_HARMONIC_WEIGHTS)):
        total += _HARMONIC_WEIGHTS[index] * _at(spectrum, (first + index) * fundamental_bins)
    return total


@kernel
def harmonic_sums(salience: Salience, period: float) -> tuple[float, float, float, float]:
    """The fundamental alone, the harmonics, the valleys between them, and the harmonics' rise."""
    fundamental_bins = _SIZE / period
    return (
        _at(salience.roots, fundamental_bins),
        _harmonic_sum(salience.roots, fundamental_bins, 1.0),
        _harmonic_sum(salience.roots, fundamental_bins, 0.5),
        _harmonic_sum(salience.rises, fundamental_bins, 1.0),
    )


@kernel
def _sum_over_grid(salience: Salience) -> None:
    """On a scale of pitch, each harmonic lies a fixed number of steps above its fundamental."""
    for step in range(len(_GRID_BINS)):
        root = _at(salience.roots, _GRID_BINS[step])
        salience.valleys[step] = root
        salience.peaks[step] = root + _RISE_WEIGHT * _at(salience.rises, _GRID_BINS[step])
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
    total = 0.0
    for index in range(_BINS):
        value = salience.transform[index]
        magnitude = math.sqrt(value.real**2 + value.imag**2) + 1e-12
        salience.tail[index] = mix(salience.tail[index], magnitude, _TAIL_SMOOTHING)
        salience.roots[index], total = math.sqrt(magnitude), total + magnitude
    scale = 1 / math.sqrt(total)
    for index in range(_BINS):
        salience.rises[index] = scale * max(
            salience.roots[index] - math.sqrt(salience.tail[index]), 0.0
        )
        salience.roots[index] *= scale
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
