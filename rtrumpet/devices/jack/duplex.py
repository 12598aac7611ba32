"""Playing a sound on JACK while recording, so that both count the same frames."""

import functools
import time
from contextlib import ExitStack, closing
from typing import Annotated, Any

import numpy as np

from rtrumpet.devices.audio.callback_signature import CONTINUE, callback_signature
from rtrumpet.devices.audio.discovery import AudioDevice
from rtrumpet.devices.jack.stream import JackStream
from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Record, Samples, c_function

_MOST_FRAMES, _MOST_CHANNELS = 1 << 19, 8
_POLL_S = 0.02


class Duplex(Record):
    frame: int  # the output moves it on, and JACK's callback takes the input first
    inputs: int
    outputs: int
    sound: Annotated[Samples, _MOST_FRAMES]
    heard: Annotated[Samples, _MOST_FRAMES, _MOST_CHANNELS]


def _record(block: Any, _out: Any, frames: int, _times: Any, _flags: int, duplex: Duplex) -> int:
    for frame in range(min(int(np.int64(frames)), _MOST_FRAMES - duplex.frame)):
        for channel in range(duplex.inputs):
            duplex.heard[duplex.frame + frame, channel] = block[frame * duplex.inputs + channel]
    return CONTINUE


def _play(_in: Any, block: Any, frames: int, _times: Any, _flags: int, duplex: Duplex) -> int:
    for frame in range(int(np.int64(frames))):
        for channel in range(duplex.outputs):
            block[frame * duplex.outputs + channel] = duplex.sound[duplex.frame]
        duplex.frame = min(duplex.frame + 1, _MOST_FRAMES - 1)
    return CONTINUE


@functools.cache
def _compiled_callbacks() -> list[Any]:
    return [c_function(function, callback_signature(Duplex)) for function in (_record, _play)]


def play_and_record(sound: Samples, output: AudioDevice, source: AudioDevice) -> Samples:
    """Returns `[frames, channels]`."""
    duplex, (record, play) = Duplex.zeroed(), _compiled_callbacks()
    duplex.inputs = inputs = min(source.channels, _MOST_CHANNELS)
    duplex.outputs = outputs = min(output.channels, 2)
    duplex.sound[: len(sound)] = sound
    with ExitStack() as stack:
        for device, channels, callback in ((source, inputs, record), (output, outputs, play)):
            stream = JackStream(device, device.rate_hz, None, channels, callback.address, duplex)
            stack.enter_context(closing(stream))
        while duplex.frame < len(sound):
            if stream.is_lost:
                raise RtrumpetError(f"{output} has stopped; start it again")
            time.sleep(_POLL_S)
    return duplex.heard[: len(sound), :inputs].copy()
