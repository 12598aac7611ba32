"""All that runs on the audio thread: no Python, no lock, no allocation."""

import functools
from typing import Annotated, Any

import numpy as np
from numba import from_dtype, types

from rtrumpet.devices.clock import Clock, Timeline, mark, read_s
from rtrumpet.effects.hosting.sends import Send, fit_latency, mix_send
from rtrumpet.engine.engine import Engine, play
from rtrumpet.live.tap import Tap, keep_frame
from rtrumpet.native.atomic import store_release
from rtrumpet.native.compiler import Record, Samples, c_function

_OUTPUT_UNDERFLOW, _CONTINUE = 0x4, 0  # from portaudio.h
_PIECE_FRAMES = 64


class Stage(Record):
    channels: int
    frame_s: float
    # Written by the audio thread alone.
    blocks: int
    block_frames: int
    dropouts: int
    busy_s: float
    clock: Clock
    timeline: Timeline
    send: Send
    tap: Tap
    dry: Annotated[Samples, _PIECE_FRAMES, 2]
    engine: Engine


# PaStreamCallback. numba passes a record by its address, which is the stream's user data.
PORTAUDIO_SIGNATURE = types.intc(
    types.voidptr,
    types.CPointer(types.float32),
    types.ulong,
    types.voidptr,
    types.ulong,
    from_dtype(Stage.dtype),
)


def serve_block(_in: Any, output: Any, frames: int, _times: Any, flags: int, stage: Stage) -> int:
    size, start = int(np.int64(frames)), stage.tap.frames[0]
    began_s = read_s(stage.clock)
    mark(stage.timeline, began_s, (start + size) * stage.frame_s)
    fit_latency(stage.send, size)
    for frame in range(size):
        at = frame % _PIECE_FRAMES
        if at == 0:
            play(stage.engine, stage.dry[: size - frame])
        left, right = mix_send(stage.send, stage.dry[at, 0], stage.dry[at, 1])
        keep_frame(stage.tap, start + frame, left, right)
        if stage.channels == 1:
            output[frame] = 0.5 * (left + right)
        else:
            output[2 * frame], output[2 * frame + 1] = left, right
    store_release(stage.tap.frames, start + size)
    stage.blocks += 1
    stage.block_frames = size
    stage.dropouts += flags & _OUTPUT_UNDERFLOW != 0
    stage.busy_s += read_s(stage.clock) - began_s
    return _CONTINUE


@functools.cache
def compiled_callback() -> Any:
    return c_function(serve_block, PORTAUDIO_SIGNATURE)
