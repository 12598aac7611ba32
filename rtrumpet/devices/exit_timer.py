"""An end that needs no interpreter lock, which RtMidi keeps while a JACK server stops on it."""

import select
import sys
import threading

import numpy as np
from numba import types
from numpy.typing import NDArray

from rtrumpet.native.compiler import entry_point

_poll = types.ExternalFunction("poll", types.intc(types.voidptr, types.ulong, types.intc))
_exit = types.ExternalFunction("_exit", types.void(types.intc))
_POLLED = np.dtype([("file", "i4"), ("wanted", "i2"), ("happened", "i2")])


@entry_point(nogil=True)
def _end_after(polled: NDArray[np.uint8], wait_ms: int, status: int) -> None:
    while _poll(polled.ctypes, 1, -1) < 1:
        pass
    for _ in range(wait_ms // 50):  # in pieces, as a signal cuts one short
        _poll(polled.ctypes, 0, 50)
    _exit(status)


def end_when_readable(file: int, wait_s: float, status: int) -> None:
    if sys.platform != "win32":
        polled = np.array([(file, select.POLLIN, 0)], _POLLED).view(np.uint8)
        arguments = polled, round(1000 * wait_s), status
        threading.Thread(target=_end_after, args=arguments, name="exit timer", daemon=True).start()
