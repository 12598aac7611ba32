"""The pitch of a whole sound: low-passed, resampled, and given to YIN piece by piece."""

import math
from typing import NamedTuple

import numpy as np

from rtrumpet.analysis.timeline import LOWEST_PITCH_HZ, checked_sound, frame_times_s
from rtrumpet.analysis.yin import Yin, find_period, new_yin
from rtrumpet.dsp.filter_design import windowed_sinc
from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Floats, Integers, Samples, entry_point

_LEAST_BAND_HZ = 2000.0  # a low voice may have its energy far above its pitch
_RATE_BANDS = 10  # the working rate is from one to two times this many bands
_CUTOFF_BANDS = 1.75
_FILTER_PERIODS = 2.5  # of the band's edge
_KAISER_BETA = 7.0
_PIECE_S = 2.0


class PitchTrack(NamedTuple):
    times_s: Floats
    frequencies_hz: Floats  # always within the range searched; the lowest in silence
    aperiodicities: Floats  # 0 for a periodic sound, 1 for silence


def _low_pass(rate_hz: int, band_hz: float, phases: int) -> Floats:
    reach = math.ceil(_FILTER_PERIODS * rate_hz / band_hz / 2) + 1
    cutoff = min(_CUTOFF_BANDS * band_hz / rate_hz, 0.4)
    offsets = np.arange(1 - reach, 1 + reach) - np.arange(phases)[:, None] / phases
    return windowed_sinc(offsets, cutoff, _KAISER_BETA)


@entry_point(nogil=True)
def _resample(
    sound: Floats | Samples, weights: Floats, stride: int, first: int, piece: Samples
) -> None:
    """Fill the piece from working sample `first` on. There is silence beyond the sound's ends."""
    phases, taps = weights.shape
    for index in range(len(piece)):
        sample, phase = divmod((first + index) * stride, phases)
        oldest = sample + 1 - taps // 2
        window, row = sound[max(oldest, 0) :], weights[phase, max(-oldest, 0) :]
        total = 0.0
        for tap in range(min(len(window), len(row))):
            total += window[tap] * row[tap]
        piece[index] = total


@entry_point(nogil=True)
def _find_periods(
    yin: Yin, piece: Samples, starts: Integers, periods: Floats, aperiodicities: Floats
) -> None:
    for frame in range(len(starts)):
        periods[frame], aperiodicities[frame] = find_period(yin, piece[starts[frame] :])


def track_pitch(
    sound: Floats | Samples,
    rate_hz: int,
    hop_s: float = 0.01,
    lowest_hz: float = 70,
    highest_hz: float = 2000,
) -> PitchTrack:
    """The fundamental of one voice, in frames centred on the multiples of the hop."""
    sound = checked_sound(sound, rate_hz)
    if not LOWEST_PITCH_HZ <= lowest_hz < highest_hz <= rate_hz / 2:
        raise RtrumpetError(
            f"cannot seek a pitch from {lowest_hz:g} to {highest_hz:g} Hz; "
            f"give a rising range between {LOWEST_PITCH_HZ:g} and {rate_hz / 2:g} Hz"
        )
    times_s = frame_times_s(len(sound), rate_hz, hop_s)
    band_hz = max(highest_hz, _LEAST_BAND_HZ)
    excess = rate_hz / (_RATE_BANDS * band_hz)
    phases, stride = math.ceil(1 / excess), max(math.floor(excess), 1)
    working_hz = rate_hz * phases / stride
    weights = _low_pass(rate_hz, band_hz, phases)
    yin = new_yin(working_hz, lowest_hz, highest_hz)

    periods, aperiodicities = np.empty((2, len(times_s)))
    piece_frames = math.ceil(_PIECE_S / hop_s)
    for frame in range(0, len(times_s), piece_frames):
        some = slice(frame, frame + piece_frames)
        starts = np.rint(times_s[some] * working_hz).astype(np.int64) - yin.span_samples // 2
        piece = np.empty(starts[-1] - starts[0] + yin.span_samples, np.float32)
        _resample(sound, weights, stride, starts[0], piece)
        _find_periods(yin, piece, starts - starts[0], periods[some], aperiodicities[some])
    return PitchTrack(times_s, np.clip(working_hz / periods, lowest_hz, highest_hz), aperiodicities)
