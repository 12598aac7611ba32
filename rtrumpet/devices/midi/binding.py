"""RtMidi behind one interface, from whichever of its two Python bindings is installed.

No Python ever runs on RtMidi's threads. Both bindings keep the interpreter lock while they close a
port and wait for its thread, which would deadlock with a callback. So its queue is polled.
"""

import ctypes
import importlib
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from rtrumpet.errors import RtrumpetError

QUEUE_MESSAGES = 16_384
_KEEPING_STORE_ORDER = ("x86_64", "AMD64")  # as in pyproject.toml


class DriverError(Exception):
    """Whatever a binding raises when the driver refuses."""


class Client:
    """At most one port. Subclasses have what differs between the bindings."""

    package: str
    module_name: str

    def __init__(self, api_name: str, name: str, is_output: bool) -> None:
        self._module = importlib.import_module(self.module_name)
        with self._driver():
            self._native = self._create(api_name, name, is_output)
            if not is_output:
                self._native.ignore_types(sysex=False, timing=True, active_sense=False)

    def _create(self, api_name: str, name: str, is_output: bool) -> Any:
        raise NotImplementedError

    def _error_type(self) -> Any:
        raise NotImplementedError

    def _port_name(self, place: int) -> str | None:
        raise NotImplementedError

    def close(self) -> None:
        """It never fails, and may be repeated."""
        raise NotImplementedError

    @contextmanager
    def _driver(self) -> Iterator[None]:
        try:
            yield
        except self._error_type() as error:
            raise DriverError(str(error)) from None

    def port_names(self) -> list[str | None]:
        """Of the ports that it could open, by their place."""
        with self._driver():
            return [self._port_name(place) for place in range(self._native.get_port_count())]

    def open_port(self, place: int, own_name: str) -> None:
        with self._driver():
            self._native.open_port(place, own_name)

    def open_virtual_port(self, name: str) -> None:
        with self._driver():
            self._native.open_virtual_port(name)

    def receive(self) -> tuple[bytes, float] | None:
        """The oldest message, and the seconds by which it followed the one before."""
        message, gap_s = self._native.get_message() or ((), 0.0)
        return (bytes(message), gap_s) if message else None

    def send(self, message: bytes) -> None:
        with self._driver():
            self._native.send_message(list(message))


class _PythonRtmidi(Client):
    """RtMidi 5. Its queue has no memory fences, so only x86 reads whole messages from it."""

    package, module_name = "python-rtmidi", "rtmidi"

    def _create(self, api_name: str, name: str, is_output: bool) -> Any:
        module, api = self._module, self._module.get_compiled_api_by_name(api_name)
        if api == module.API_UNSPECIFIED:  # it would take any other, such as JACK
            raise DriverError(f"{self.package} was built without {api_name}")
        return module.MidiOut(api, name) if is_output else module.MidiIn(api, name, QUEUE_MESSAGES)

    def _error_type(self) -> Any:
        return self._module.RtMidiError

    def _port_name(self, place: int) -> str | None:
        # RtMidi gives UTF-8 everywhere, which the binding would misread on macOS and Windows.
        name: str | None = self._native.get_port_name(place, encoding="utf-8")
        return name

    def close(self) -> None:
        native, self._native = self._native, None
        if native is None:
            return
        try:
            native.close_port()
        except self._module.RtMidiError:
            # Windows refuses once the device is unplugged. RtMidi has by then freed a buffer and
            # still counts the port as open, so its destructor would free that buffer again.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(native))
        else:
            native.delete()


class _SupriyaMidi(Client):
    """RtMidi 6.1, whose queue has fences.

    The classes above this module install a Python error handler, which ALSA's thread would call.
    """

    package, module_name = "supriya-midi", "supriya_midi.rtmidi_ext"

    def _create(self, api_name: str, name: str, is_output: bool) -> Any:
        module, api = self._module, self._module.RtMidi.get_compiled_api_by_name(api_name)
        if api == module.RtMidiAPI.UNSPECIFIED:
            raise DriverError(f"{self.package} was built without {api_name}")
        if is_output:
            return module.RtMidiOut(api, name)
        return module.RtMidiIn(api, name, QUEUE_MESSAGES)

    def _error_type(self) -> Any:
        return RuntimeError

    def _port_name(self, place: int) -> str | None:
        try:
            return str(self._native.get_port_name(place))
        except UnicodeDecodeError as error:  # a driver has cut it in the middle of a character
            return error.object.decode(errors="ignore")

    def close(self) -> None:
        native, self._native = self._native, None  # the last reference, so it is deleted too
        if native is not None:
            with suppress(RuntimeError):
                native.close_port()


def load_binding() -> type[Client]:
    is_ordered = platform.machine() in _KEEPING_STORE_ORDER
    for binding in (_PythonRtmidi, _SupriyaMidi) if is_ordered else (_SupriyaMidi,):
        try:
            importlib.import_module(binding.module_name)
        except ImportError as error:
            if not isinstance(error, ModuleNotFoundError):
                raise _broken(binding.package, error) from None
        else:
            return binding
    raise RtrumpetError(
        "no MIDI: its library is missing; "
        f"run `{sys.executable} -m pip install --pre {_SupriyaMidi.package}`"
    )


def _broken(package: str, error: ImportError) -> RtrumpetError:
    cure = f"run `{sys.executable} -m pip install --force-reinstall {package}`"
    if "libasound" in str(error):
        cure = "install ALSA's library, which on Debian is `libasound2`"
    return RtrumpetError(f"no MIDI: {package} does not load ({error}); {cure}")
