"""What the trumpet has played, at the estimator's rate, and in step with the microphone."""

from typing import Annotated

from rtrumpet.dsp.resampler import Resampler, needs_input, read_sample, write_sample
from rtrumpet.estimation.hearing.signal import HOP_S, HOP_SAMPLES
from rtrumpet.native.compiler import Record, Samples, kernel

_CAPACITY = 1 << 15
_WATCHING_HOPS = round(1 / HOP_S)
_MOST_SLACK = _CAPACITY // 2


class Reference(Record):
    written: int
    cursor: int  # the sample after the one that goes with the microphone's latest
    watched_hops: int
    least_slack: int  # between the two, over those hops
    samples: Annotated[Samples, 2 * _CAPACITY]  # held twice, so that no window wraps
    resampler: Resampler


@kernel
def add_played(reference: Reference, sample: float) -> None:
    """Take one sample at the output's rate."""
    write_sample(reference.resampler, sample)
    while not needs_input(reference.resampler):
        index, resampled = reference.written & (_CAPACITY - 1), read_sample(reference.resampler)
        reference.samples[index] = reference.samples[index + _CAPACITY] = resampled
        reference.written += 1


@kernel
def advance_hop(reference: Reference) -> int:
    """Move the cursor on, and return by how many samples it had to slip forward or back.

    The two devices' clocks drift. The cursor keeps as near to the newest sample as it can without
    passing it, as then no echo can come ahead of it.
    """
    reference.cursor += HOP_SAMPLES
    slack = reference.written - reference.cursor
    reference.least_slack = min(reference.least_slack, slack) if reference.watched_hops else slack
    reference.watched_hops += 1
    if 0 <= slack < _MOST_SLACK and reference.watched_hops < _WATCHING_HOPS:
        return 0
    slip = reference.least_slack if slack < _MOST_SLACK else slack
    reference.cursor, reference.watched_hops = reference.cursor + slip, 0
    return slip


@kernel
def latest_start(reference: Reference, count: int) -> int:
    """Where in `samples` so many start, that end at the cursor."""
    return (reference.cursor - count) & (_CAPACITY - 1)
