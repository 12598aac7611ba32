"""One recorded note as harmonics, residual and control signals (Hahn 2015, chapters 5 and 6)."""

from typing import NamedTuple

import numpy as np

from rtrumpet.analysis.harmonics import Harmonics, synthesise, track_harmonics
from rtrumpet.dsp.pitch import mel_spaced_hz, note_hz
from rtrumpet.model.timbre import MOST_PARTIALS, noise_basis
from rtrumpet.model.timbre_axes import TOP_HZ
from rtrumpet.native.compiler import Floats, Integers
from rtrumpet.partials.methods import read_harmonics

_FEWEST_PERIODS = 6  # with fewer, the harmonics would absorb nearly all of the noise
_SHORTEST_WINDOW_S = 0.015
_ABSORBED_NOISE_BINS = 3.58  # by the analysis window at each harmonic
NOISE_WINDOW_S = 0.023
_NOISE_BANDS = 32
_USABLE_BAND = 0.45  # of the sample rate


class Measurement(NamedTuple):
    pitch: float
    harmonics: Harmonics
    residual: Floats
    level_db: float  # RMS of the loudest frame
    local_db: Floats  # local intensity
    attack: Floats  # the first segment's share: 1, falling to 0 over the middle of the note

    @property
    def partials_db(self) -> Floats:
        """Each frame's partials relative to its whole tone, as far up as the recording has them."""
        top_hz = min(TOP_HZ, _USABLE_BAND * self.harmonics.rate_hz) / 1.03  # room for vibrato
        count = min(MOST_PARTIALS, int(top_hz / note_hz(self.pitch)))
        levels_db = 10 * np.log10(abs(self.harmonics.amplitudes[:, :count]) ** 2 / 2 + 1e-24)
        return np.asarray(np.maximum(levels_db - (self.level_db + self.local_db)[:, None], -110))

    @property
    def sustain_db(self) -> Floats:
        return np.asarray(np.median(self.partials_db[held_frames(self.local_db)], axis=0))


def held_frames(local_db: Floats) -> Integers:
    """The frames from the end of the attack to the start of the release."""
    sounding_db = local_db[local_db > -30]
    third = len(sounding_db) // 3
    return np.flatnonzero(local_db >= np.median(sounding_db[third : len(sounding_db) - third]) - 6)


def _periods(pitch: float) -> float:
    return max(_FEWEST_PERIODS, _SHORTEST_WINDOW_S * note_hz(pitch))


def _remeasure_with_tracker(harmonics: Harmonics, sound: Floats, analyser: str) -> Harmonics:
    """A tracker drops weak partials. Those keep their first reading, or they would count as 0."""
    _, pitches_hz, amplitudes, rate_hz, hop_s = harmonics
    found = read_harmonics(analyser, sound, rate_hz, hop_s, pitches_hz, amplitudes.shape[1])
    return found._replace(amplitudes=np.where(found.amplitudes, found.amplitudes, amplitudes))


def measure_note(
    sound: Floats, rate_hz: int, pitch: float, analyser: str = "harmonic"
) -> Measurement:
    harmonics = track_harmonics(
        sound, rate_hz, note_hz(pitch), top_hz=TOP_HZ, periods=_periods(pitch)
    )
    # Always from these windows, as it is known how much noise they absorb.
    residual = sound - synthesise(harmonics, len(sound))
    if analyser != "harmonic":
        harmonics = _remeasure_with_tracker(harmonics, sound, analyser)
    levels_db = 10 * np.log10(np.sum(abs(harmonics.amplitudes) ** 2, axis=1) / 2 + 1e-20)
    local_db = levels_db - levels_db.max()
    first, last = held_frames(local_db)[[0, -1]]
    thirds = [(2 * first + last) / 3, (first + 2 * last) / 3 + 0.5]
    attack = np.interp(np.arange(len(local_db)), thirds, [1.0, 0.0])
    return Measurement(pitch, harmonics, residual, float(levels_db.max()), local_db, attack)


def noise_cepstra(note: Measurement) -> Floats:
    """Each frame's noise density relative to its tone, as a cepstrum on the Mel scale."""
    rate_hz = note.harmonics.rate_hz
    window = np.hanning(round(NOISE_WINDOW_S * rate_hz))
    frames = np.lib.stride_tricks.sliding_window_view(
        np.pad(note.residual, len(window)), len(window)
    )
    starts = np.round(note.harmonics.times_s * rate_hz).astype(int) + len(window) // 2
    starts = np.minimum(starts, len(frames) - 1)

    edges_and_centres_hz = mel_spaced_hz(0, TOP_HZ, 2 * _NOISE_BANDS + 1)
    edges_hz, centres_hz = edges_and_centres_hz[::2], edges_and_centres_hz[1::2]
    bands = np.digitize(np.fft.rfftfreq(len(window), 1 / rate_hz), edges_hz) - 1
    usable = np.flatnonzero(centres_hz < _USABLE_BAND * rate_hz)
    members = bands[:, None] == usable
    averaging = members / members.sum(axis=0)
    pieces = np.array_split(starts, 1 + len(starts) // 1000)  # to bound the memory
    power = np.vstack([abs(np.fft.rfft(frames[at] * window)) ** 2 @ averaging for at in pieces])
    kept = 1 - _ABSORBED_NOISE_BINS / _periods(note.pitch)
    density_db = 10 * np.log10(2 * power / (kept * rate_hz * np.sum(window**2)) + 1e-24)

    # Past the recording's band, noise is taken to fall by 12 dB an octave.
    beyond_db = density_db[:, -1:] - 12 * np.log2(
        centres_hz[len(usable) :] / centres_hz[usable[-1]]
    )
    relative_db = np.hstack([density_db, beyond_db]) - (note.level_db + note.local_db)[:, None]
    return np.asarray(np.maximum(relative_db, -150) @ np.linalg.pinv(noise_basis(centres_hz)).T)
