"""PortAudio's life: it finds its devices only as it starts, and cannot always be ended.

Its JACK host aborts the process if it is ended after the server has died. It is then left as it
is, and a copy of the library takes over. sounddevice's private names are used here and in
`stream.py` only.
"""

import atexit
import ctypes
import functools
import sys
import threading
from contextlib import suppress
from typing import Any

from rtrumpet.devices.jack_monitor import JackMonitor, jack_monitor
from rtrumpet.devices.library_copy import copy_of_library
from rtrumpet.devices.quiet import quiet_libraries
from rtrumpet.errors import RtrumpetError

JACK, ALSA, WASAPI = "JACK Audio Connection Kit", "ALSA", "Windows WASAPI"
_COM_APARTMENT = 2


def prepare_thread() -> None:
    """WASAPI needs COM, which PortAudio sets up only on the thread that starts it."""
    if sys.platform == "win32":
        ctypes.windll.ole32.CoInitializeEx(None, _COM_APARTMENT)


class PortAudio:
    def __init__(self, sounddevice: Any) -> None:
        self.sounddevice, self._path = sounddevice, sounddevice._libname
        self._retired: list[Any] = []  # their threads may still run
        self.open_streams = 0
        self._look()
        atexit.unregister(sounddevice._exit_handler)
        atexit.register(self._end)

    def _look(self) -> None:
        # Kept, so that any thread can read them while PortAudio starts again.
        systems = self.sounddevice.query_hostapis()
        self.found: list[tuple[dict[str, Any], dict[str, Any]]] = [
            (device, systems[device["hostapi"]]) for device in self.sounddevice.query_devices()
        ]
        self.has_jack = any(system["name"] == JACK for system in systems)
        self._jack: JackMonitor | None = None
        # Connecting takes some cycles of the server, which the first note need not wait for.
        (linking := threading.Thread(target=self._link, daemon=True)).start()
        self._linking = linking

    def _link(self) -> None:
        self._jack = jack_monitor() if self.has_jack else None

    @property
    def jack(self) -> JackMonitor | None:
        """To the server that PortAudio has joined."""
        self._linking.join()
        return self._jack

    def _end(self) -> bool:
        if self.open_streams or (self.has_jack and not (self.jack and self.jack.runs())):
            return False
        with quiet_libraries():
            self.sounddevice._exit_handler()
        self.has_jack, self._jack = False, None
        return True

    def _replace(self) -> bool:
        if not (path := copy_of_library("libportaudio")):
            return False
        self._retired.append(self.sounddevice._lib)
        self.sounddevice._lib, self._path = self.sounddevice._ffi.dlopen(path), path
        self.sounddevice._initialized = self.open_streams = 0
        self.has_jack, self._jack = False, None
        return True

    def rescan(self) -> None:
        """For one thread at a time, once every stream has been closed."""
        if self.jack and self.jack.is_alive and not self.jack.runs(0):
            return
        prepare_thread()
        if self._end() or self._replace():
            jack_monitor()  # first, as it waits until a new server has settled
            self.found = []
            with suppress(self.sounddevice.PortAudioError), quiet_libraries():
                self.sounddevice._initialize()
                self._look()

    def ask_for_real_time(self, stream: Any) -> None:
        """For ALSA, before the start. JACK, Core Audio and WASAPI raise their own threads."""
        address = int(self.sounddevice._ffi.cast("uintptr_t", stream._ptr))
        with suppress(OSError, AttributeError):
            ctypes.CDLL(self._path).PaAlsa_EnableRealtimeScheduling(ctypes.c_void_p(address), 1)


@functools.cache
def portaudio() -> PortAudio:
    try:
        with quiet_libraries():
            import sounddevice
    except ModuleNotFoundError:
        raise
    except Exception as error:  # OSError, or the module's own error class if PortAudio fails
        raise RtrumpetError(
            f"no audio: {error}; on Debian or Ubuntu run `sudo apt install libportaudio2`"
        ) from None
    return PortAudio(sounddevice)
