"""The filter from the loudspeaker to the microphone, and how it adapts.

Each tap is updated as in a Kalman filter, with a variance that is 0 until its correlation stands
out from chance. So with headphones the filter stays empty, and in a room the few strong taps of the
direct sound are found first, and can follow a microphone that moves.
"""

import math
from typing import Annotated

from rtrumpet.dsp.curves import clamp, mix
from rtrumpet.estimation.feedback.whitening import STRIDE_SAMPLES, STRIDES, TAPS, Whitening
from rtrumpet.native.compiler import Floats, Record, Samples, kernel

_KEPT = 0.97  # of the evidence, from one frame to the next
_MOST_DEVIATIONS = 4.0  # from one frame, or two clicks would pass for an echo
# A single echo and the diffuse ones: how many taps to each side are judged together, the mean
# squared z-score above which they are real, and the share of their power that may change.
_PEAK_REACH, _PEAK_SCORE, _PEAK_DRIFT = 4, 8.0, 0.1
_DIFFUSE_REACH, _DIFFUSE_SCORE, _DIFFUSE_DRIFT = 128, 1.5, 0.03
_CATCHING_UP = 3.0  # the variance for each unit of a peak's squared error
_STEP, _NEIGHBOURS = 0.5, 1.5  # frames overlap, and so do the effects of neighbouring taps
_LEAK = 0.005  # of a tap without evidence
_MOST_VARIANCE = 10.0


class Tap(Record):
    variance: float
    # Sums over the recent frames.
    correlation: float  # that there would be with no filter
    limited_correlation: float  # the same with no frame beyond _MOST_DEVIATIONS
    information: float  # what a unit tap would add to it
    chance: float  # its variance with no echo


class EchoPath(Record):
    """Index 0 is the longest lag."""

    energy: float
    weights: Annotated[Samples, TAPS]
    taps: Annotated[list[Tap], TAPS]
    uncertainties: Annotated[Floats, STRIDES + 1]
    scores: Annotated[Floats, TAPS + 1]  # running sums of the squared z-scores


@kernel
def shift_path(path: EchoPath, samples: int) -> None:
    """Make every lag longer by this much, or shorter if it is negative."""
    for count in range(TAPS):
        index = count if samples > 0 else TAPS - 1 - count
        tap = path.taps[index]
        if 0 <= index + samples < TAPS:
            path.taps[index], path.weights[index] = (
                path.taps[index + samples],
                path.weights[index + samples],
            )
        else:
            path.weights[index] = tap.variance = tap.information = tap.chance = 0.0
            tap.correlation = tap.limited_correlation = 0.0


@kernel
def _between(values: Floats, index: int) -> float:
    stride, rest = divmod(index, STRIDE_SAMPLES)
    return mix(values[stride], values[stride + 1], rest / STRIDE_SAMPLES)


@kernel
def _update_taps(path: EchoPath, whitening: Whitening) -> None:
    path.energy = 0.0
    for index in range(TAPS):
        tap, weight = path.taps[index], float(path.weights[index])
        correlation, information = (
            whitening.correlation[index].real,
            _between(whitening.information, index),
        )
        chance = _between(whitening.variance, index) + 1e-12
        most = _MOST_DEVIATIONS * math.sqrt(chance)
        tap.correlation = _KEPT * tap.correlation + correlation + information * weight
        limited = clamp(correlation, -most, most) + information * weight
        tap.limited_correlation = _KEPT * tap.limited_correlation + limited
        tap.information = _KEPT * tap.information + information
        tap.chance = _KEPT**2 * tap.chance + chance
        path.scores[index + 1] = path.scores[index] + tap.limited_correlation**2 / tap.chance
        if tap.variance > 0:
            gain = tap.variance / (1 + _NEIGHBOURS * tap.variance * information)
            weight += _STEP * gain * correlation
        else:
            weight = (1 - _LEAK) * weight if abs(weight) > 1e-6 else 0.0
        path.weights[index] = weight
        path.energy += weight**2


@kernel
def _excess(path: EchoPath, index: int, reach: int, by_chance: float) -> float:
    total = path.scores[min(index + reach + 1, TAPS)] - path.scores[max(index - reach, 0)]
    return max(total / (2 * reach + 1) - by_chance, 0.0)


@kernel
def adapt_path(path: EchoPath, whitening: Whitening) -> None:
    """Take in the correlation of the latest frame's error."""
    _update_taps(path, whitening)
    for stride in range(STRIDES + 1):
        path.uncertainties[stride] = 0.0
    for index in range(TAPS):
        tap, peak = path.taps[index], _excess(path, index, _PEAK_REACH, _PEAK_SCORE)
        diffuse = _excess(path, index, _DIFFUSE_REACH, _DIFFUSE_SCORE)
        if peak + diffuse == 0:
            tap.variance = 0.0
            continue
        information = tap.information + 1e-9
        spread = tap.chance / information**2  # the variance of the tap's own estimate
        variance = (_PEAK_DRIFT * peak + _DIFFUSE_DRIFT * diffuse) * spread
        if peak > 0:
            error = tap.correlation / information - path.weights[index]
            variance += _CATCHING_UP * max(error**2 - 2 * spread, 0.0)
        tap.variance = min(variance, _MOST_VARIANCE)
        path.uncertainties[index // STRIDE_SAMPLES] += tap.variance / 2
        path.uncertainties[index // STRIDE_SAMPLES + 1] += tap.variance / 2
