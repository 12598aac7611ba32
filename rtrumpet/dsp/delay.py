"""A delay line that is read between samples."""

from typing import Annotated

from rtrumpet.dsp.compiler import Floats, Record, kernel
from rtrumpet.dsp.curves import mix

DELAY_CAPACITY = 8192
_WRAP = DELAY_CAPACITY - 1


class Delay(Record):
    position: int
    history: Annotated[Floats, DELAY_CAPACITY]


@kernel
def write(delay: Delay, sample: float) -> None:
    delay.history[delay.position & _WRAP] = sample
    delay.position += 1


@kernel
def read(delay: Delay, age_samples: float) -> float:
    """An age of 1 is the sample written last."""
    whole = int(age_samples)
    index = delay.position - whole
    return mix(
        delay.history[index & _WRAP], delay.history[(index - 1) & _WRAP], age_samples - whole
    )


@kernel
def clear_delay(delay: Delay) -> None:
    for index in range(DELAY_CAPACITY):
        delay.history[index] = 0.0
