"""The form of every audio callback, which is PortAudio's."""

from typing import Any

from numba import from_dtype, types

from rtrumpet.native.compiler import Record

OUTPUT_UNDERFLOW, CONTINUE = 0x4, 0  # from portaudio.h


def callback_signature(data: type[Record]) -> Any:
    """Interleaved input and output, frames, times, flags, and a record, passed by its address."""
    samples, count = types.CPointer(types.float32), types.ulong
    return types.intc(samples, samples, count, types.voidptr, count, from_dtype(data.dtype))
