"""From a microphone's rate to the estimator's, one hop at a time."""

from typing import Annotated

from rtrumpet.dsp.resampler import (
    Resampler,
    needs_input,
    prepare_resampler,
    read_sample,
    write_sample,
)
from rtrumpet.errors import RtrumpetError
from rtrumpet.estimation.hearing.signal import HOP_SAMPLES, RATE_HZ
from rtrumpet.native.compiler import Floats, Record, kernel

_RATE_RANGE_HZ = (8000, 192_000)


class InputBuffer(Record):
    filled: int
    hop: Annotated[Floats, HOP_SAMPLES]
    resampler: Resampler


def check_input_rate(rate_hz: int, source: str) -> None:
    low, high = _RATE_RANGE_HZ
    if not low <= rate_hz <= high:
        raise RtrumpetError(f"{source} runs at {rate_hz} Hz; give it a rate from {low} to {high}")


def prepare_input_buffer(input_buffer: InputBuffer, rate_hz: int) -> None:
    prepare_resampler(input_buffer.resampler, rate_hz, RATE_HZ)


def most_hops(samples: int, rate_hz: int) -> int:
    """The largest number of hops that this many input samples can complete."""
    return samples * RATE_HZ // (rate_hz * HOP_SAMPLES) + 2


@kernel
def completes_hop(input_buffer: InputBuffer, sample: float) -> bool:
    """Take one sample. If it completes a hop, `input_buffer.hop` holds that until the next call."""
    write_sample(input_buffer.resampler, sample)
    input_buffer.filled %= HOP_SAMPLES
    while input_buffer.filled < HOP_SAMPLES and not needs_input(input_buffer.resampler):
        input_buffer.hop[input_buffer.filled] = read_sample(input_buffer.resampler)
        input_buffer.filled += 1
    return input_buffer.filled == HOP_SAMPLES
