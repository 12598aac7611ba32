"""pyo's reverb, delay, chorus, equaliser and compressor."""

import math
from typing import Any

import numpy as np

from rtrumpet.effects.effect import Frames
from rtrumpet.effects.options import (
    ChorusOptions,
    CompressorOptions,
    DelayOptions,
    EqOptions,
    ReverbOptions,
)
from rtrumpet.effects.pyo_effect import PyoEffect

_TRUMPET_BAND_HZ = (250, 2500)
_TAIL_DB = 90
_HIGHEST_CYCLES = 0.45  # a filter's frequency, over the rate
_DECAY_PER_REVTIME = 1.43  # measured: STRev takes this much longer to fall by 60 dB
_REVERB_ONSET_S = 0.15  # at size 1
_LONGEST_CHORUS_DELAY_S = 0.03
_PEAK, _LOW_SHELF, _HIGH_SHELF = range(3)
_SHELF_Q = 0.5  # in pyo, the steepest that does not overshoot


def band_gain(response: Frames, rate_hz: int) -> float:
    """How much louder an impulse response makes the band in which a trumpet has its power."""
    size = 1 << max(len(response), rate_hz // 10).bit_length()
    low, high = (round(hz * size / rate_hz) for hz in _TRUMPET_BAND_HZ)
    return math.sqrt(np.mean(abs(np.fft.rfft(response, size, axis=0)[low:high]) ** 2))


def _echo_tail_s(delay_s: float, feedback: float) -> float:
    return delay_s * (1 + (_TAIL_DB / (-20 * math.log10(feedback)) if feedback else 0))


class Reverb(PyoEffect[ReverbOptions]):
    def patch(self, source: Any) -> list[Any]:
        options, centre = self.options, source.mix(1)
        revtime_s = options.time_s / _DECAY_PER_REVTIME
        damping_hz = min(options.damping_hz, _HIGHEST_CYCLES * self.rate_hz)
        return [centre, self.pyo.STRev(centre, 0.5, revtime_s, damping_hz, 1, options.size)]

    def prepare(self, rate_hz: int, block_frames: int) -> None:
        super().prepare(rate_hz, block_frames)
        onset_s = _REVERB_ONSET_S * self.options.size
        self.tail_s = onset_s + self.options.time_s * _TAIL_DB / 60
        # Its level depends on every option, so measure it: the first 15 dB hold 97% of the power.
        frames = round((onset_s + self.options.time_s / 4) * rate_hz)
        click = np.zeros((math.ceil(frames / block_frames), block_frames, 2), np.float32)
        click[0, 0] = 1
        response = np.concatenate([self.run_patch(x) for x in click])[:frames]
        self.gain = 1 / band_gain(response, rate_hz)
        self.reset()


class Delay(PyoEffect[DelayOptions]):
    def patch(self, source: Any) -> list[Any]:
        time_s, feedback = self.options.time_s, self.options.feedback
        self.tail_s = _echo_tail_s(time_s, feedback)
        return [self.pyo.Delay(source, time_s, feedback, maxdelay=2 * time_s)]


class Chorus(PyoEffect[ChorusOptions]):
    def patch(self, source: Any) -> list[Any]:
        depth, feedback = self.options.depth, self.options.feedback
        self.tail_s = _echo_tail_s(_LONGEST_CHORUS_DELAY_S, feedback)
        # Unequal depths make the sides differ.
        return [self.pyo.Chorus(source, [depth, 0.8 * depth], feedback, bal=1)]


class Eq(PyoEffect[EqOptions]):
    tail_s = 0.5

    def patch(self, source: Any) -> list[Any]:
        options, bands = self.options, [source]
        for hz, q, gain_db, shape in (
            (options.low_hz, _SHELF_Q, options.low_db, _LOW_SHELF),
            (options.mid_hz, options.mid_q, options.mid_db, _PEAK),
            (options.high_hz, _SHELF_Q, options.high_db, _HIGH_SHELF),
        ):
            highest_hz = _HIGHEST_CYCLES * self.rate_hz
            bands.append(self.pyo.EQ(bands[-1], min(hz, highest_hz), q, gain_db, shape))
        return bands


class Compressor(PyoEffect[CompressorOptions]):
    def patch(self, source: Any) -> list[Any]:
        options = self.options
        self.gain = 10 ** (options.makeup_db / 20)
        times_s = options.attack_ms / 1000, options.release_ms / 1000
        # pyo's look-ahead would delay the sound further, so take only its gain.
        gain = self.pyo.Compress(
            source, options.threshold_db, options.ratio, *times_s, lookahead=0, outputAmp=True
        )
        return [gain, self.pyo.Sig(source, mul=gain)]
