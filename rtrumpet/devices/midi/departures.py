"""The ALSA sequencer's own news of ports that have left, which RtMidi does not pass on.

A port that leaves and returns between two scans has its old name, but has lost its connections.
"""

import ctypes
import errno
from collections.abc import Iterator

# From alsa/seq.h and alsa/seq_event.h.
_OPEN_INPUT, _NONBLOCK = 2, 1
_WRITE, _NO_EXPORT = 1 << 1, 1 << 7
_ANNOUNCER = 0, 1
_PORT_EXIT = 64
_ADDRESS_OFFSET = 16


class Departures:
    """Raises OSError if there is no sequencer."""

    def __init__(self, client_name: str) -> None:
        self._alsa = alsa = ctypes.CDLL("libasound.so.2")
        self._handle = handle = ctypes.c_void_p()
        if alsa.snd_seq_open(ctypes.byref(handle), b"default", _OPEN_INPUT, _NONBLOCK) < 0:
            raise OSError("the sequencer does not open")
        alsa.snd_seq_set_client_name(handle, client_name.encode())
        port = alsa.snd_seq_create_simple_port(handle, b"departures", _WRITE | _NO_EXPORT, 0)
        if port < 0 or alsa.snd_seq_connect_from(handle, port, *_ANNOUNCER) < 0:
            self.close()
            raise OSError("the sequencer announces nothing")

    def read(self) -> Iterator[str]:
        """Those since the last call, as `client:port`, with which RtMidi ends a port's name."""
        event = ctypes.POINTER(ctypes.c_ubyte)()
        while True:
            status = self._alsa.snd_seq_event_input(self._handle, ctypes.byref(event))
            if status >= 0 and event[0] == _PORT_EXIT:
                yield f"{event[_ADDRESS_OFFSET]}:{event[_ADDRESS_OFFSET + 1]}"
            elif status < 0 and status != -errno.ENOSPC:  # after an overrun there may be more
                return

    def close(self) -> None:
        self._alsa.snd_seq_close(self._handle)
