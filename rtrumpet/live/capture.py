"""The input's audio thread, which only puts one channel into a ring."""

import functools
from typing import Annotated, Any

import numpy as np

from rtrumpet.devices.audio.callback_signature import CONTINUE, callback_signature
from rtrumpet.dsp.channels import ChannelPicker, pick_sample
from rtrumpet.native.atomic import load_acquire, store_release
from rtrumpet.native.compiler import Integers, Record, Samples, c_function, kernel

_CAPACITY = 1 << 16
_WRAP = _CAPACITY - 1


class Microphone(Record):
    channels: int
    block_frames: int
    has_signal: bool  # anything but zeros
    picker: ChannelPicker
    # Each counter has one writer, and a cache line to itself.
    written: Annotated[Integers, 8]
    taken: Annotated[Integers, 8]
    samples: Annotated[Samples, _CAPACITY]


CAPTURE_SIGNATURE = callback_signature(Microphone)


def capture_block(
    block: Any, _out: Any, frames: int, _times: Any, _flags: int, microphone: Microphone
) -> int:
    size, start = int(np.int64(frames)), microphone.written[0]
    for frame in range(size):
        sample = pick_sample(microphone.picker, block, frame, microphone.channels)
        microphone.samples[(start + frame) & _WRAP] = sample
        microphone.has_signal |= sample != 0
    microphone.block_frames = size
    store_release(microphone.written, start + size)
    return CONTINUE


@functools.cache
def compiled_capture() -> Any:
    return c_function(capture_block, CAPTURE_SIGNATURE)


@kernel
def take_samples(microphone: Microphone, longest_backlog: int, samples: Samples) -> int:
    """Returns how many. What has waited too long is skipped: an answer to it would be no use."""
    written = load_acquire(microphone.written)
    backlog = min(longest_backlog + microphone.block_frames, _CAPACITY // 2)
    start = max(microphone.taken[0], written - backlog)
    count: int = min(len(samples), written - start)
    for index in range(count):
        samples[index] = microphone.samples[(start + index) & _WRAP]
    microphone.taken[0] = start + count
    return count
