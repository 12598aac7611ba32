"""All that runs on the audio thread: no Python, no lock, no allocation."""

import functools
from typing import Annotated, Any

import numpy as np
from numba import from_dtype, types

from rtrumpet.devices.clock import Clock, Timeline, mark, read_s
from rtrumpet.effects.hosting.sends import Send, fit_latency, mix_send
from rtrumpet.engine.engine import process
from rtrumpet.engine.state import Engine
from rtrumpet.live.tap import Tap, keep_frame
from rtrumpet.native.atomic import store_release
from rtrumpet.native.compiler import Record, Samples, c_function

_OUTPUT_UNDERFLOW, _CONTINUE = 0x4, 0  # from portaudio.h
_PIECE_FRAMES = 64


class CallbackState(Record):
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
    from_dtype(CallbackState.dtype),
)


def serve_block(
    _in: Any, output: Any, frames: int, _times: Any, flags: int, state: CallbackState
) -> int:
    size, start = int(np.int64(frames)), state.tap.frames[0]
    began_s = read_s(state.clock)
    mark(state.timeline, began_s, (start + size) * state.frame_s)
    fit_latency(state.send, size)
    for frame in range(size):
        at = frame % _PIECE_FRAMES
        if at == 0:
            process(state.engine, state.dry[: size - frame])
        left, right = mix_send(state.send, state.dry[at, 0], state.dry[at, 1])
        keep_frame(state.tap, start + frame, left, right)
        if state.channels == 1:
            output[frame] = 0.5 * (left + right)
        else:
            output[2 * frame], output[2 * frame + 1] = left, right
    store_release(state.tap.frames, start + size)
    state.blocks += 1
    state.block_frames = size
    state.dropouts += flags & _OUTPUT_UNDERFLOW != 0
    state.busy_s += read_s(state.clock) - began_s
    return _CONTINUE


@functools.cache
def compiled_callback() -> Any:
    return c_function(serve_block, PORTAUDIO_SIGNATURE)
