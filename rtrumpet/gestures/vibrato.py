"""Telling the vibrato of a note from its attack, its bends and its drift."""

import numpy as np

from rtrumpet.native.compiler import Floats

_STEP_S = 0.005
_BAND_HZ, _BAND_GAINS = (1.5, 3.0, 10.0, 14.0), (0.0, 1.0, 1.0, 0.0)
_ATTACK_S = 0.05
_SHORTEST_S = 0.15  # less holds no cycle to speak of
_FADE_S = 0.03
# A running median keeps a bend and loses a vibrato. Moving this far in this time, it is a bend.
_MEDIAN_S, _BEND_S, _BEND_SEMITONES = 0.35, 0.1, 0.5
_FAINTEST_SEMITONES = 0.02  # what moves with less vibrato than this does so by chance


def _steps(duration_s: float) -> int:
    return round(duration_s / _STEP_S)


class Vibrato:
    """The vibrato of one note. Every array in or out has a value for each of the note's rows."""

    def __init__(self, times_s: Floats, pitch_semitones: Floats, tongue: Floats) -> None:
        from scipy import ndimage

        self._times_s, sounding_s = times_s, times_s[tongue < 0.5]
        start_s, stop_s = sounding_s[[0, -1]] if len(sounding_s) else (0.0, 0.0)
        self._grid_s = np.arange(start_s + _ATTACK_S, stop_s, _STEP_S)
        self.is_possible = len(self._grid_s) >= _steps(_SHORTEST_S)
        if not self.is_possible:
            return
        pitch = np.interp(self._grid_s, times_s, pitch_semitones)
        trend = ndimage.median_filter(pitch, _steps(_MEDIAN_S) | 1)
        is_bend = ndimage.morphological_gradient(trend, _steps(_BEND_S)) > _BEND_SEMITONES
        self._is_held = ~is_bend
        self._wave = self._band(pitch_semitones)

    def vibrato_in(self, values: Floats) -> Floats:
        """The part of these values that moves at the rates of a vibrato."""
        return self._at_rows(self._band(values))

    def tremolo_in(self, values: Floats) -> Floats:
        """Only the movement that keeps step with the pitch, so that accents stay."""
        from scipy import signal

        analytic = signal.hilbert(self._wave)
        power = np.mean(abs(analytic) ** 2) + _FAINTEST_SEMITONES**2
        response = 2 * np.mean(self._band(values) * analytic.conj()) / power
        return self._at_rows((response * analytic).real)

    def _band(self, values: Floats) -> Floats:
        even = np.interp(self._grid_s, self._times_s, values)
        held = np.cumsum(np.diff(even, prepend=even[0]) * self._is_held)
        mirrored = np.concatenate([held, held[::-1]])
        gains = np.interp(np.fft.rfftfreq(len(mirrored), _STEP_S), _BAND_HZ, _BAND_GAINS)
        return np.asarray(np.fft.irfft(gains * np.fft.rfft(mirrored))[: len(held)])

    def _at_rows(self, wave: Floats) -> Floats:
        # The last value holds through the release; the attack is left as it was.
        fade = (1 + (self._times_s - self._grid_s[0]) / _FADE_S).clip(0, 1)
        return np.asarray(fade * np.interp(self._times_s, self._grid_s, wave))
