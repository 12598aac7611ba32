"""From a microphone's rate to the estimator's, one hop at a time."""

from typing import Annotated

from rtrumpet.dsp.resampler import Resampler, draw, feed, is_hungry, prepare_resampler
from rtrumpet.errors import RtrumpetError
from rtrumpet.estimation.hearing.note_detector import HOP_SAMPLES
from rtrumpet.estimation.hearing.signal import RATE_HZ
from rtrumpet.native.compiler import Floats, Record, kernel

_RATE_RANGE_HZ = (8000, 192_000)


class Intake(Record):
    filled: int
    hop: Annotated[Floats, HOP_SAMPLES]
    resampler: Resampler


def check_input_rate(rate_hz: int, source: str) -> None:
    low, high = _RATE_RANGE_HZ
    if not low <= rate_hz <= high:
        raise RtrumpetError(f"{source} runs at {rate_hz} Hz; give it a rate from {low} to {high}")


def prepare_intake(intake: Intake, rate_hz: int) -> None:
    prepare_resampler(intake.resampler, rate_hz, RATE_HZ)


def most_hops(samples: int, rate_hz: int) -> int:
    """That so many samples can complete."""
    return samples * RATE_HZ // (rate_hz * HOP_SAMPLES) + 2


@kernel
def completes_hop(intake: Intake, sample: float) -> bool:
    """If so, `intake.hop` is whole until the next sample."""
    feed(intake.resampler, sample)
    intake.filled %= HOP_SAMPLES
    while intake.filled < HOP_SAMPLES and not is_hungry(intake.resampler):
        intake.hop[intake.filled] = draw(intake.resampler)
        intake.filled += 1
    return intake.filled == HOP_SAMPLES
