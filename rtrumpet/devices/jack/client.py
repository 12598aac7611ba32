"""Whether the JACK server lives and runs, which neither PortAudio nor RtMidi will tell.

With a dead server they abort or crash, and with a stopped one they wait for ever. Nothing here
but connecting and settling asks the server anything: the rest reads its shared memory.
"""

import atexit
import ctypes
import functools
import os
import re
import threading
import time
from contextlib import suppress
from ctypes import POINTER, c_char_p, c_int, c_uint32, c_ulong, c_void_p
from typing import Any

from rtrumpet.devices.library_copy import copy_of_library
from rtrumpet.devices.quiet import quiet_libraries

_NO_START_SERVER = 1
_LATE_BLOCKS, _LATE_S = 2, 0.01
_STOPPED_S = 5.0  # a client that gives up and leaves unclosed stalls the server for far longer
_SETTLING_S = 0.3  # for other clients to learn of a death, and for probes of a birth to leave
_NEWS_BLOCKS, _NEWS_S = 3, 0.1
_Shutdown = ctypes.CFUNCTYPE(None, c_void_p)
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "client_open": (c_void_p, c_char_p, c_int, c_void_p),
    "client_close": (c_int, c_void_p),
    "on_shutdown": (None, c_void_p, _Shutdown, c_void_p),
    "get_sample_rate": (c_uint32, c_void_p),
    "get_buffer_size": (c_uint32, c_void_p),
    "frames_since_cycle_start": (c_uint32, c_void_p),
    "last_frame_time": (c_uint32, c_void_p),
    "get_uuid_for_client_name": (c_void_p, c_void_p, c_char_p),
    "get_ports": (POINTER(c_char_p), c_void_p, c_char_p, c_char_p, c_ulong),
    "port_by_name": (c_void_p, c_void_p, c_char_p),
    "port_connected_to": (c_int, c_void_p, c_char_p),
    "free": (None, c_void_p),
}


@functools.cache
def _library() -> Any:
    try:
        library = ctypes.CDLL("libjack.so.0")
    except OSError:
        return None
    # Clients of one libjack share a table, which goes wrong if a stranger leaves while the first
    # connects. PortAudio would then never be woken, so it keeps the library to itself.
    if path := copy_of_library("libjack.so"):
        with suppress(OSError):
            library = ctypes.CDLL(path)
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, f"jack_{name}")
        function.restype, function.argtypes = result, arguments
    return library


class JackMonitor:
    """One life of one server.

    After it, libjack frees every old client at the next connection, so none may be touched.
    """

    def __init__(self, client: int) -> None:
        self._jack, self._client = _library(), client
        self.died_s: float | None = None
        self._on_shutdown = _Shutdown(self._note_death)
        self._jack.jack_on_shutdown(client, self._on_shutdown, None)

    def _note_death(self, _: object = None) -> None:
        self.died_s = time.monotonic()

    @property
    def is_alive(self) -> bool:
        return self.died_s is None

    def runs(self, patience_s: float = _STOPPED_S) -> bool:
        """Waits for a cycle, unless the last one is longer ago than `patience_s`."""
        jack, client = self._jack, self._client
        while self.is_alive:
            late_frames = jack.jack_frames_since_cycle_start(client)
            late_frames -= _LATE_BLOCKS * jack.jack_get_buffer_size(client)
            late_s = late_frames / jack.jack_get_sample_rate(client)
            if not _LATE_S < late_s < patience_s:
                return bool(late_s <= _LATE_S)
            time.sleep(_LATE_S / 2)
        return False

    def settle(self) -> None:
        """Before a port is removed. That can crash libjack while it hears of an earlier change."""
        jack, client, deadline_s = self._jack, self._client, time.monotonic() + _NEWS_S
        first, block = jack.jack_last_frame_time(client), jack.jack_get_buffer_size(client)
        while self.is_alive and time.monotonic() < deadline_s:
            if (jack.jack_last_frame_time(client) - first) % 2**32 >= _NEWS_BLOCKS * block:
                # The server tells its clients and answers questions in turn.
                jack.jack_free(jack.jack_get_uuid_for_client_name(client, b"system"))
                return
            time.sleep(_LATE_S / 10)

    def has_client(self, name: str) -> bool:
        pattern = "^" + re.sub(r"[][\\.^$*+?(){}|]", r"\\\g<0>", name) + ":"
        ports = self.is_alive and self._jack.jack_get_ports(self._client, pattern.encode(), None, 0)
        if ports:
            self._jack.jack_free(ports)
        return bool(ports)

    def is_cut(self, source: str, destination: str) -> bool:
        port = self.is_alive and self._jack.jack_port_by_name(self._client, destination.encode())
        return bool(port and not self._jack.jack_port_connected_to(port, source.encode()))

    def close(self) -> None:
        if self.runs():
            self._note_death()
            with quiet_libraries():
                self._jack.jack_client_close(self._client)


_latest: JackMonitor | None = None
_connecting = threading.Lock()


@atexit.register  # on import, so that it comes after the end of all that use a link
def _close_latest() -> None:
    if _latest:
        _latest.close()


def jack_monitor() -> JackMonitor | None:
    """To the server that there is now. A stopped server keeps a new link waiting."""
    global _latest
    with _connecting:
        if _latest and _latest.is_alive:
            return _latest
        if _latest and _latest.died_s:
            time.sleep(max(_latest.died_s + _SETTLING_S - time.monotonic(), 0))
        if not (jack := _library()):
            return None
        with quiet_libraries():
            client = jack.jack_client_open(
                b"rtrumpet-watch-%d" % os.getpid(), _NO_START_SERVER, None
            )
        if not client:
            return None
        is_rebirth, _latest = _latest is not None, JackMonitor(client)
        time.sleep(_SETTLING_S * is_rebirth)
        return _latest
