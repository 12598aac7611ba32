"""The system's monotonic clock for compiled code, and the map from its time to frames."""

import ctypes
import sys
import time
from typing import Annotated

from llvmlite import binding
from numba import types

from rtrumpet.native.compiler import Integers, Record, entry_point, kernel

_WINDOW_S = 0.04


class Clock(Record):
    reading: Annotated[Integers, 2]  # where the system writes; so each thread has its own Clock


if sys.platform == "win32":
    _ticks_per_s = ctypes.c_int64()
    ctypes.windll.kernel32.QueryPerformanceFrequency(ctypes.byref(_ticks_per_s))
    _TICK_S = 1 / _ticks_per_s.value
    _library, _name = ctypes.windll.kernel32, "QueryPerformanceCounter"
    _read_clock = types.ExternalFunction(_name, types.intc(types.voidptr))

    @kernel
    def read_s(clock: Clock) -> float:
        _read_clock(clock.reading.ctypes)
        return float(clock.reading[0] * _TICK_S)

    ctypes.windll.winmm.timeBeginPeriod(1)  # or a sleep lasts 16 ms, as it would under ASIO
    _nap_name, _NAP_UNIT_S, _SHORTEST_NAP = "Sleep", 1e-3, 1


else:
    _MONOTONIC = time.CLOCK_MONOTONIC
    _library, _name = ctypes.CDLL(None), "clock_gettime"
    _read_clock = types.ExternalFunction(_name, types.intc(types.intc, types.voidptr))

    @kernel
    def read_s(clock: Clock) -> float:
        _read_clock(_MONOTONIC, clock.reading.ctypes)
        return float(clock.reading[0] + 1e-9 * clock.reading[1])

    _nap_name, _NAP_UNIT_S, _SHORTEST_NAP = "usleep", 1e-6, 500


_sleep = types.ExternalFunction(_nap_name, types.void(types.uintc))
for _symbol in (_name, _nap_name):
    binding.add_symbol(_symbol, ctypes.cast(getattr(_library, _symbol), ctypes.c_void_p).value)


@kernel
def nap(duration_s: float) -> None:
    """For at least half a millisecond. Never on the audio thread."""
    _sleep(max(int(duration_s / _NAP_UNIT_S), _SHORTEST_NAP))


class Timeline(Record):
    """An event at time t is due at frame (t - origin_s) * rate: one block after it happened.

    Callbacks come late or in bursts, so the earliest of the recent ones sets the origin. Older
    ones are forgotten, so that neither drift nor a stall adds to the delay for long.
    """

    origin_s: float
    window_origin_s: float
    window_end_s: float


@kernel
def mark(timeline: Timeline, now_s: float, rendered_s: float) -> None:
    """A callback has begun, at whose end `rendered_s` of sound will exist."""
    origin_s = now_s - rendered_s
    if now_s < timeline.window_end_s:
        timeline.window_origin_s = min(timeline.window_origin_s, origin_s)
        timeline.origin_s = min(timeline.origin_s, origin_s)
    else:
        has_stalled = now_s > timeline.window_end_s + _WINDOW_S
        timeline.origin_s = origin_s if has_stalled else min(timeline.window_origin_s, origin_s)
        timeline.window_origin_s = origin_s
        timeline.window_end_s = now_s + _WINDOW_S


@entry_point(nogil=False)
def now_s(clock: Clock) -> float:
    return read_s(clock)
