"""All that runs on the audio thread: no Python, no lock, no allocation."""

import functools
from typing import Any

import numpy as np

from rtrumpet.devices.audio.callback_signature import CONTINUE, OUTPUT_UNDERFLOW, callback_signature
from rtrumpet.devices.clock import Clock, Timeline, mark, read_s
from rtrumpet.effects.direct.rack import DirectRack, run_direct
from rtrumpet.effects.effect import DIRECT_BLOCK_FRAMES
from rtrumpet.effects.hosting.sends import Send, fit_latency, mix_send
from rtrumpet.engine.engine import process
from rtrumpet.engine.state import Engine
from rtrumpet.live.tap import Tap, keep_frame
from rtrumpet.native.atomic import store_release
from rtrumpet.native.compiler import Record, c_function, kernel


class CallbackState(Record):
    channels: int
    frame_s: float
    buffered_s: float  # by a device that reports no dropouts, and otherwise 0
    # Written by the audio thread alone.
    blocks: int
    block_frames: int
    dropouts: int
    is_late: bool
    busy_s: float
    clock: Clock
    timeline: Timeline
    send: Send
    tap: Tap
    engine: Engine
    direct: DirectRack  # far from the pages of `send`, which the effects' process can write to


PORTAUDIO_SIGNATURE = callback_signature(CallbackState)


@kernel
def _count_dropout(state: CallbackState, flags: int, lateness_s: float) -> None:
    """Where the system reports none, a block that comes later than its buffer lasts is one."""
    was_late, state.is_late = state.is_late, 0 < state.buffered_s < lateness_s
    state.dropouts += flags & OUTPUT_UNDERFLOW != 0 or (state.is_late and not was_late)


def serve_block(
    _in: Any, output: Any, frames: int, _times: Any, flags: int, state: CallbackState
) -> int:
    size, start, dry = int(np.int64(frames)), state.tap.frames[0], state.direct.dry
    began_s = read_s(state.clock)
    rendered_s = (start + size) * state.frame_s
    _count_dropout(state, flags, began_s - rendered_s - state.timeline.origin_s)
    mark(state.timeline, began_s, rendered_s)
    fit_latency(state.send, size)
    for frame in range(size):
        at = frame % DIRECT_BLOCK_FRAMES
        if at == 0:
            process(state.engine, dry[: size - frame])
            run_direct(state.direct, min(size - frame, DIRECT_BLOCK_FRAMES))
        left, right = mix_send(state.send, dry[at, 0], dry[at, 1], state.direct.returns[at])
        keep_frame(state.tap, start + frame, left, right)
        if state.channels == 1:
            output[frame] = 0.5 * (left + right)
        else:
            output[2 * frame], output[2 * frame + 1] = left, right
    store_release(state.tap.frames, start + size)
    state.blocks += 1
    state.block_frames = size
    state.busy_s += read_s(state.clock) - began_s
    return CONTINUE


@functools.cache
def compiled_callback() -> Any:
    return c_function(serve_block, PORTAUDIO_SIGNATURE)
