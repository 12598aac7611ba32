"""The correlation of a frame of the microphone with what was played, at each lag.

The singer and the trumpet hold the same pitch, so their harmonics correlate whether or not there
is an echo. The weights here put the trust between the harmonics, where the trumpet's breath noise
is its own.
"""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.fft import fft, twiddles_for
from rtrumpet.estimation.hearing.signal import HOP_SAMPLES
from rtrumpet.native.compiler import Complexes, Floats, Record, Samples, kernel

FRAME_SAMPLES, STRIDE_SAMPLES = 1024, 10 * HOP_SAMPLES
STRIDES = 13
TAPS = STRIDES * STRIDE_SAMPLES  # 260 ms, for the devices' delay and the room's first echoes
SPAN_SAMPLES = TAPS - 1 + FRAME_SAMPLES
_BINS, _SIZE = FRAME_SAMPLES // 2, 8192
_WINDOW, _TWIDDLES = np.hanning(FRAME_SAMPLES), twiddles_for(_SIZE)
_FLOOR_REACH_BINS = 10
_TONE_EXPONENT = 0.6
_QUIETEST = 1e-12
# Or a band that the microphone does not pass would seem free of noise, and outweigh all others.
_LEAST_NOISE_SHARE = 0.2


class Whitening(Record):
    """Lags are counted from the longest, so index 0 is the oldest sample or frame."""

    played_powers: Annotated[Floats, STRIDES + 1, _BINS]
    powers: Annotated[Floats, _BINS]  # of the frame
    loudest_powers: Annotated[Floats, _BINS]  # of those played
    log_floors: Annotated[Floats, _BINS]
    # At each stride of lags, what a unit tap adds to the correlation, and the latter's variance.
    information: Annotated[Floats, STRIDES + 1]
    variance: Annotated[Floats, STRIDES + 1]
    frame: Annotated[Complexes, FRAME_SAMPLES]
    correlation: Annotated[Complexes, _SIZE]  # in the real parts


@kernel
def _split(packed: Complexes, size: int, index: int) -> tuple[complex, complex]:
    """A bin of each of two real signals, which were transformed as one complex one."""
    value, mirrored = packed[index], packed[(size - index) % size].conjugate()
    return 0.5 * (value + mirrored), -0.5j * (value - mirrored)


@kernel
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def take_frame(whitening: Whitening, heard: Floats, played: Samples) -> None:
    """Call it once a stride, with the SPAN_SAMPLES that were played up to the frame's end."""
    for index in range(FRAME_SAMPLES):
        whitening.frame[index] = _WINDOW[index] * complex(heard[index], played[TAPS - 1 + index])
    fft(whitening.frame, FRAME_SAMPLES, _TWIDDLES)
    for stride in range(STRIDES):
        for index in range(_BINS):
            whitening.played_powers[stride, index] = whitening.played_powers[stride + 1, index]
    for index in range(_BINS):
        heard_bin, played_bin = _split(whitening.frame, FRAME_SAMPLES, index)
        whitening.powers[index] = _power(heard_bin) + _QUIETEST
        whitening.played_powers[STRIDES, index] = _power(played_bin)


@kernel
def _find_floors(whitening: Whitening) -> None:
    """The noise between the harmonics: the least power of three bins in a row, nearby."""
    powers = whitening.powers
    for index in range(_BINS):
        least, stop = np.inf, min(index + _FLOOR_REACH_BINS, _BINS - 1)
        for other in range(max(index - _FLOOR_REACH_BINS, 1), stop):
            least = min(least, powers[other - 1] + powers[other] + powers[other + 1])
        whitening.log_floors[index] = math.log(least)


@kernel
def _noise_power(whitening: Whitening, index: int) -> float:
    """The power that hides the echo in a bin. A harmonic counts for more than it holds."""
    start, stop = max(index - _FLOOR_REACH_BINS, 0), min(index + _FLOOR_REACH_BINS + 1, _BINS)
    log_floor = 0.0
    for other in range(start, stop):
        log_floor += whitening.log_floors[other] / (stop - start)
    power = max(whitening.powers[index - 1], whitening.powers[index], whitening.powers[index + 1])
    return math.exp(log_floor + (1 + _TONE_EXPONENT) * max(math.log(power) - log_floor, 0.0))


@kernel
def _weigh(whitening: Whitening, uncertainties: Floats) -> None:
    """Leave the weighted spectrum in `frame`, conjugated, so that a transform inverts it."""
    frame, played_powers = whitening.frame, whitening.played_powers
    for stride in range(STRIDES + 1):
        whitening.information[stride] = whitening.variance[stride] = 0.0
    frame[0] = frame[_BINS - 1] = frame[_BINS] = frame[_BINS + 1] = 0
    heard = played = _QUIETEST
    for index in range(_BINS):
        loudest = 0.0
        for stride in range(STRIDES + 1):
            loudest = max(loudest, played_powers[stride, index])
        whitening.loudest_powers[index] = loudest
        heard, played = heard + whitening.powers[index], played + loudest
    for index in range(1, _BINS - 1):
        power = _noise_power(whitening, index)
        power += _LEAST_NOISE_SHARE * heard / played * whitening.loudest_powers[index]
        for stride in range(STRIDES + 1):
            near = played_powers[stride, index - 1 :]
            power += uncertainties[stride] * max(near[0], near[1], near[2])
        weighted = _split(frame, FRAME_SAMPLES, index)[0] / power
        frame[index], frame[FRAME_SAMPLES - index] = weighted.conjugate(), weighted
        for stride in range(STRIDES + 1):
            whitening.information[stride] += 2 * played_powers[stride, index] / power
            whitening.variance[stride] += 4 * played_powers[stride, index] * _power(weighted)


@kernel
def correlate(whitening: Whitening, played: Samples, uncertainties: Floats) -> None:
    """Of the frame taken last. `uncertainties` are the taps' variances, summed by stride."""
    _find_floors(whitening)
    _weigh(whitening, uncertainties)
    fft(whitening.frame, FRAME_SAMPLES, _TWIDDLES)
    packed, size = whitening.correlation, 1e-30
    for index in range(FRAME_SAMPLES):
        size = max(size, abs(whitening.frame[index].real))
    for index in range(_SIZE):
        packed[index] = complex(0.0, played[index] if index < SPAN_SAMPLES else 0.0)
    for index in range(FRAME_SAMPLES):  # scaled, or its rounding would bury the other signal
        packed[index] += _WINDOW[index] * whitening.frame[index].real / size
    fft(packed, _SIZE, _TWIDDLES)
    for index in range(_SIZE // 2 + 1):
        weighted_bin, played_bin = _split(packed, _SIZE, index)
        product = weighted_bin * played_bin.conjugate() * (size / _SIZE)
        packed[index], packed[(_SIZE - index) % _SIZE] = product, product.conjugate()
    fft(packed, _SIZE, _TWIDDLES)
