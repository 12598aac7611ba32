"""Playing finished sound, which Python hands over well ahead of time."""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Annotated, Any

import numpy as np

from rtrumpet.devices.audio.callback_signature import CONTINUE, callback_signature
from rtrumpet.devices.audio.discovery import AudioDevice
from rtrumpet.devices.audio.formats import offered_format
from rtrumpet.devices.audio.stream import open_stream
from rtrumpet.dsp.ring import read_counter, write_counter
from rtrumpet.errors import RtrumpetError
from rtrumpet.native.atomic import load_acquire, store_release
from rtrumpet.native.compiler import Integers, Record, Samples, c_function

_AHEAD_S, _POLL_S, _STALLED_S = 0.12, 0.005, 5.0
_CAPACITY = 1 << 16
_PIECE_FRAMES = 512


class Playback(Record):
    channels: int
    block_frames: int
    written: Annotated[Integers, 8]
    played: Annotated[Integers, 8]
    frames: Annotated[Samples, _CAPACITY, 2]


def play_block(_in: Any, output: Any, frames: int, _times: Any, _flags: int, ring: Playback) -> int:
    size, start = int(np.int64(frames)), ring.played[0]
    count = min(size, load_acquire(ring.written) - start)
    for frame in range(size):
        for channel in range(ring.channels):
            sample = ring.frames[(start + frame) & (_CAPACITY - 1), channel]
            output[frame * ring.channels + channel] = sample if frame < count else 0.0
    ring.block_frames = size
    store_release(ring.played, start + count)
    return CONTINUE


@functools.cache
def _compiled_callback() -> Any:
    return c_function(play_block, callback_signature(Playback))


@contextmanager
def loudspeaker(device: AudioDevice, rate_hz: int) -> Iterator[Callable[[Samples], None]]:
    """Gives a function that takes frames by two channels, and waits until there is room."""
    ring, (_, channels) = Playback.zeroed(), offered_format(device, rate_hz, (rate_hz,) * 2, (2, 1))
    ring.channels = channels

    def wait_for_backlog(most_frames: float) -> None:
        deadline_s = time.monotonic() + _STALLED_S
        while ring.written[0] - read_counter(ring.played) > most_frames:
            if stream.is_lost or time.monotonic() > deadline_s:
                raise RtrumpetError(f"{device} has stopped; start it again")
            time.sleep(_POLL_S)

    def write(block: Samples) -> None:
        for piece in np.array_split(block, 1 + len(block) // _PIECE_FRAMES):
            wait_for_backlog(min(_AHEAD_S * rate_hz + ring.block_frames, _CAPACITY - _PIECE_FRAMES))
            places = (ring.written[0] + np.arange(len(piece))) % _CAPACITY
            ring.frames[places] = piece.mean(axis=1, keepdims=True) if channels == 1 else piece
            write_counter(ring.written, int(ring.written[0]) + len(piece))

    address = _compiled_callback().address
    with closing(open_stream(device, rate_hz, None, channels, address, ring)) as stream:
        yield write
        write(np.zeros((round((_AHEAD_S + stream.latency_s) * rate_hz), 2), np.float32))
        wait_for_backlog(0)
