"""A peak limiter without delay, which leaves all sound below its ceiling untouched."""

import math

from rtrumpet.dsp.compiler import Record, kernel

CEILING = 10 ** (-0.3 / 20)
_RECOVERY_S = 0.2


class Limiter(Record):
    peak: float
    recovery: float


def prepare_limiter(limiter: Limiter, rate_hz: float) -> None:
    limiter.recovery = math.exp(-1 / (_RECOVERY_S * rate_hz))


@kernel
def limit(limiter: Limiter, sample: float) -> float:
    limiter.peak = max(abs(sample), limiter.peak * limiter.recovery, CEILING)
    return sample * (CEILING / limiter.peak)
