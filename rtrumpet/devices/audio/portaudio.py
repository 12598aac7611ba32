"""PortAudio's life: it finds its devices only as it starts, and so is started again to look anew.

It is kept from JACK, which has a client of our own. sounddevice's private names are used here and
in `portaudio_stream.py` only.
"""

import atexit
import ctypes
import functools
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from rtrumpet.devices.jack.library import jack_hidden
from rtrumpet.devices.quiet import quiet_libraries
from rtrumpet.errors import RtrumpetError

ALSA = "ALSA"
ASIO_SWITCH = "SD_ENABLE_ASIO"  # sounddevice reads it as it is imported
_COM_APARTMENT = 2
_Result = TypeVar("_Result")


def prepare_thread() -> None:
    """WASAPI needs COM, which PortAudio sets up only on the thread that starts it."""
    if sys.platform == "win32":
        ctypes.windll.ole32.CoInitializeEx(None, _COM_APARTMENT)


def _on_this_thread(work: Callable[[], _Result]) -> _Result:
    prepare_thread()
    return work()


class PortAudio:
    """Whatever reaches a driver goes through `call`, which takes it to a thread that may."""

    def __init__(
        self, sounddevice: Any, call: Callable[[Callable[[], Any]], Any] = _on_this_thread
    ) -> None:
        self.sounddevice, self.call, self.open_streams = sounddevice, call, 0
        self._look()
        atexit.unregister(sounddevice._exit_handler)
        atexit.register(self._end)

    def _look(self) -> None:
        # Kept, so that any thread can read them while PortAudio starts again.
        systems = self.sounddevice.query_hostapis()
        self.found: list[tuple[dict[str, Any], dict[str, Any]]] = [
            (device, systems[device["hostapi"]]) for device in self.sounddevice.query_devices()
        ]

    def _end(self) -> bool:
        """Not under a stream that would not close, for which it would wait for ever."""
        if not self.open_streams:
            with quiet_libraries():
                self.call(self.sounddevice._exit_handler)
        return not self.open_streams

    def rescan(self) -> None:
        """For one thread at a time, once every stream has been closed."""
        if self._end():
            self.found = []
            with suppress(self.sounddevice.PortAudioError), quiet_libraries(), jack_hidden():
                self.call(self.sounddevice._initialize)
                self._look()

    def ask_for_real_time(self, stream: Any) -> None:
        """For ALSA, before the start. Core Audio and WASAPI raise their own threads."""
        address = int(self.sounddevice._ffi.cast("uintptr_t", stream._ptr))
        with suppress(OSError, AttributeError):
            ctypes.CDLL(self.sounddevice._libname).PaAlsa_EnableRealtimeScheduling(
                ctypes.c_void_p(address), 1
            )


@functools.cache
def portaudio() -> PortAudio:
    os.environ.pop(ASIO_SWITCH, None)  # `asio.py` loads those drivers, with more care
    try:
        with quiet_libraries(), jack_hidden():
            import sounddevice
    except ModuleNotFoundError:
        raise
    except Exception as error:  # OSError, or the module's own error class if PortAudio fails
        cure = (
            "on Debian or Ubuntu run `sudo apt install libportaudio2`"
            if sys.platform == "linux"
            else f"run `{sys.executable} -m pip install --force-reinstall sounddevice`"
        )
        raise RtrumpetError(f"no audio: {error}; {cure}") from None
    return PortAudio(sounddevice)
