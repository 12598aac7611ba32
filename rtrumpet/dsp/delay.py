"""A delay line that is read between samples, and a block at a time."""

from typing import Annotated

from rtrumpet.dsp.curves import mix, ramp_lanes
from rtrumpet.native.compiler import Record, Samples, kernel
from rtrumpet.native.lane_arrays import load, prefetch, store
from rtrumpet.native.lanes import LANES

DELAY_CAPACITY = 8192
_WRAP = DELAY_CAPACITY - 1


class Delay(Record):
    position: int
    history: Annotated[Samples, DELAY_CAPACITY + LANES]  # the first are repeated at the end


@kernel
def write(delay: Delay, block: Samples) -> None:
    """Append a block, whose length is a multiple of the lanes."""
    for start in range(0, len(block), LANES):
        index = (delay.position + start) & _WRAP
        store(delay.history, index, load(block, start))
        prefetch(delay.history, (index + len(block)) & _WRAP)
        if index == 0:
            store(delay.history, DELAY_CAPACITY, load(block, start))
    delay.position += len(block)


@kernel
def read(delay: Delay, age_samples: float, age_step: float, block: Samples) -> None:
    """Read the delayed samples for the block that is written next.

    The delay must exceed the block's length, and changes by `age_step` in each sample.
    """
    whole, history = int(age_samples), delay.history
    if whole == int(age_samples + len(block) * age_step):
        for start in range(0, len(block), LANES):
            index = (delay.position + start - whole - 1) & _WRAP
            shares = ramp_lanes(age_samples - whole, age_step, start)
            store(block, start, mix(load(history, index + 1), load(history, index), shares))
            prefetch(history, (index + len(block) + LANES) & _WRAP)
    else:
        for n in range(len(block)):
            age = age_samples + (n + 1) * age_step
            index = (delay.position + n - int(age) - 1) & _WRAP
            block[n] = mix(history[index + 1], history[index], age - int(age))


@kernel
def clear_delay(delay: Delay) -> None:
    for index in range(0, len(delay.history), LANES):
        store(delay.history, index, 0.0)


@kernel
def clear_rows(rows: Samples) -> None:
    for row in range(len(rows)):
        for at in range(0, rows.shape[1], LANES):
            store(rows, (row, at), 0.0)


@kernel
def copy_latest(target: Delay, source: Delay, samples: int) -> None:
    """Older samples keep whatever the target has in their place."""
    target.position = source.position
    for age in range(LANES, min(samples + LANES, DELAY_CAPACITY + 1), LANES):
        index = (source.position - age) & _WRAP
        store(target.history, index, load(source.history, index))
    store(target.history, DELAY_CAPACITY, load(target.history, 0))
