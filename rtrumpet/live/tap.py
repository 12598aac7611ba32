"""The latest output, for meters and the recorder to read behind the audio thread."""

from typing import Annotated

import numpy as np

from rtrumpet.dsp.ring import read_counter
from rtrumpet.native.compiler import Integers, Record, Samples, kernel

TAP_FRAMES = 1 << 19


class Tap(Record):
    frames: Annotated[Integers, 1]  # so far
    samples: Annotated[Samples, TAP_FRAMES, 2]


@kernel
def keep_frame(tap: Tap, frame: int, left: float, right: float) -> None:
    tap.samples[frame & (TAP_FRAMES - 1), 0] = left
    tap.samples[frame & (TAP_FRAMES - 1), 1] = right


def frames_played(tap: Tap) -> int:
    return read_counter(tap.frames)


def read_frames(tap: Tap, start: int, stop: int) -> Samples:
    return tap.samples.take(np.arange(start, stop), axis=0, mode="wrap")
