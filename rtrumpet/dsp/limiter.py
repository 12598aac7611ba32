"""A peak limiter without delay, which leaves all sound below its ceiling untouched."""

import math

from rtrumpet.native.compiler import Record, kernel

CEILING = 10 ** (-0.3 / 20)
_RECOVERY_S = 0.2


class Limiter(Record):
    peak: float
    recovery: float


def prepare_limiter(limiter: Limiter, rate_hz: float) -> None:
    limiter.recovery = math.exp(-1 / (_RECOVERY_S * rate_hz))


start_limiter = kernel(prepare_limiter)  # the same, for compiled code


@kernel
def limiting_gain(limiter: Limiter, magnitude: float) -> float:
    """For the larger side of a frame. With a gain for each side, the image would move."""
    if magnitude <= CEILING and limiter.peak <= CEILING:
        return 1.0
    limiter.peak = max(magnitude, limiter.peak * limiter.recovery, CEILING)
    return CEILING / limiter.peak
