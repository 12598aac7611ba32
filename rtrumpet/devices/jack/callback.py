"""JACK's audio thread. It moves MIDI and sound between the ports and our compiled callbacks.

Those have PortAudio's form, so the same ones serve every system.
"""

import ctypes
import functools
from typing import Annotated, Any

from numba import from_dtype, types

from rtrumpet.devices.audio.callback_signature import OUTPUT_UNDERFLOW
from rtrumpet.devices.jack.midi_transfer import MidiTransfer, get_buffer, read_midi, write_midi
from rtrumpet.dsp.channels import MOST_CHANNELS
from rtrumpet.native.atomic import load_acquire, store_release
from rtrumpet.native.compiler import Integers, Record, Samples, c_function, subroutine
from rtrumpet.native.pointers import c_caller, samples_at

_INTERLEAVED_SAMPLES = 2 * 8192  # the longest stereo block
_call_stream = c_caller(
    types.intc, types.intp, types.intp, types.ulong, types.intp, types.ulong, types.intp
)


class AudioPorts(Record):
    callback: Annotated[Integers, 1]  # 0 while no stream is open
    data: int
    channels: int
    count: Annotated[Integers, 1]  # of the ports so far
    ports: Annotated[Integers, MOST_CHANNELS]


class JackState(Record):
    get_buffer: int
    cycles: Annotated[Integers, 1]
    xruns: Annotated[Integers, 1]
    reported_xruns: int
    input: AudioPorts
    output: AudioPorts
    interleaved: Annotated[Samples, _INTERLEAVED_SAMPLES]
    midi: MidiTransfer


def new_state(library: Any) -> JackState:
    def address(name: str) -> int:
        return ctypes.cast(getattr(library, f"jack_{name}"), ctypes.c_void_p).value or 0

    state = JackState.zeroed()
    state.get_buffer = state.midi.get_buffer = address("port_get_buffer")
    for name in ("get_event_count", "event_get", "clear_buffer", "event_write"):
        setattr(state.midi, name, address(f"midi_{name}"))
    return state


@subroutine
def _capture(state: JackState, frames: int) -> None:
    stream, block = state.input, state.interleaved
    callback, start = load_acquire(stream.callback), 0
    while callback and start < frames:
        count = min(frames - start, _INTERLEAVED_SAMPLES // stream.channels)
        for channel in range(stream.channels):
            buffer = samples_at(get_buffer(state.get_buffer, (stream.ports[channel], frames)))
            for frame in range(count):
                block[frame * stream.channels + channel] = buffer[start + frame]
        _call_stream(callback, (block.ctypes.data, 0, count, 0, 0, stream.data))
        start += count


@subroutine
def _play(state: JackState, frames: int) -> None:
    stream, block, xruns = state.output, state.interleaved, load_acquire(state.xruns)
    callback = load_acquire(stream.callback) if 2 * frames <= _INTERLEAVED_SAMPLES else 0
    if callback:
        flags = OUTPUT_UNDERFLOW if xruns != state.reported_xruns else 0
        _call_stream(callback, (0, block.ctypes.data, frames, 0, flags, stream.data))
    state.reported_xruns = xruns
    for port in range(load_acquire(stream.count)):
        buffer = samples_at(get_buffer(state.get_buffer, (stream.ports[port], frames)))
        channel = min(port, stream.channels - 1)
        for frame in range(frames):
            buffer[frame] = block[frame * stream.channels + channel] if callback else 0.0


def process(frames: int, state: JackState) -> int:
    read_midi(state.midi, frames)
    _capture(state, frames)
    _play(state, frames)
    write_midi(state.midi, frames)
    store_release(state.cycles, state.cycles[0] + 1)
    return 0


def count_xrun(state: JackState) -> int:
    store_release(state.xruns, state.xruns[0] + 1)
    return 0


@functools.cache
def compiled_callbacks() -> tuple[Any, Any]:
    state = from_dtype(JackState.dtype)
    return (
        c_function(process, types.intc(types.uint32, state)),
        c_function(count_xrun, types.intc(state)),
    )
