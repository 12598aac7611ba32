"""The platform's MIDI service, as python-rtmidi reaches it.

All its calls keep the interpreter lock, so none may be made that a JACK server would not answer.
Core MIDI tells only the thread that made the first client of new ports, so one thread does it all.
"""

import ctypes
import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from rtrumpet.devices.jack_monitor import JackMonitor, jack_monitor
from rtrumpet.devices.midi.names import steady_names
from rtrumpet.devices.quiet import quiet_libraries
from rtrumpet.errors import RtrumpetError

CLIENT = "rtrumpet"
OUTPUT_CLIENT = f"{CLIENT}-follow"
QUEUE_MESSAGES = 16_384


class MidiSystem:
    """The first service that works: on Linux that is ALSA's sequencer, and otherwise JACK."""

    def __init__(self) -> None:
        try:
            import rtmidi
        except ImportError as error:
            raise RtrumpetError(
                f"no MIDI: {error}; run `pip install python-rtmidi`, "
                "which needs a C++ compiler after Python 3.12"
            ) from None
        self._rtmidi, self._sends, self._serials = rtmidi, False, itertools.count(1)
        self._clients: dict[Any, tuple[JackMonitor | None, str]] = {}
        self._jack: JackMonitor | None = None
        for self._api in rtmidi.get_compiled_api():
            self.is_on_jack: bool = self._api == rtmidi.API_UNIX_JACK
            if self._api != rtmidi.API_RTMIDI_DUMMY and self._connect():
                break
        else:
            raise RtrumpetError(
                "no MIDI: there is neither an ALSA sequencer nor a JACK server; "
                "run `sudo modprobe snd-seq` or start JACK"
            )
        self.name: str = rtmidi.get_api_display_name(self._api)
        self.has_virtual_ports = self._api != rtmidi.API_WINDOWS_MM

    def __enter__(self) -> "MidiSystem":
        return self

    def __exit__(self, *_: object) -> None:
        # A client that just vanishes can hold up the whole JACK server.
        for client in list(self._clients):
            self.close(client)

    def _connect(self) -> bool:
        jack = jack_monitor() if self.is_on_jack else None
        if jack.runs() if jack else not self._jack:
            before, self._jack = self._jack, jack
            with suppress(self._rtmidi.RtMidiError), quiet_libraries():
                self._lister = self._new_client(f"{CLIENT}-scan")
                self._lister.get_ports()
                return True
            self._jack = before
        return False

    def is_ready(self) -> bool:
        """False while the server is stopped or dead. It joins the one that takes its place."""
        if self._jack and not self._jack.is_alive:
            self.close(self._lister)
            return self._connect()
        return not self._jack or self._jack.runs(0)

    def is_alive(self, client: Any) -> bool:
        jack, _ = self._clients[client]
        return not jack or jack.is_alive

    def is_cut(self, client: Any, name: str) -> bool:
        """A port that left and came back between two looks has lost its connection."""
        jack, client_name = self._clients[client]
        return bool(jack and jack.is_cut(name, f"{client_name}:in"))

    def _new_client(self, name: str, is_output: bool = False) -> Any:
        if is_output:
            client, self._sends = self._rtmidi.MidiOut(self._api, name), True
        else:
            client = self._rtmidi.MidiIn(self._api, name, QUEUE_MESSAGES)
            client.ignore_types(sysex=False, timing=True, active_sense=False)
        self._clients[client] = self._jack, name
        return client

    def places(self, client: Any) -> dict[str, int]:
        # RtMidi gives UTF-8 everywhere, which python-rtmidi would misread on macOS and Windows.
        for _ in range(3):
            with suppress(self._rtmidi.RtMidiError):  # a port left while they were being counted
                listed = client.get_ports(encoding="utf-8") if self.is_alive(client) else []
                return steady_names(listed, self._api == self._rtmidi.API_WINDOWS_MM)
        raise RtrumpetError("the MIDI ports cannot be listed; plug the controller in again")

    def input_names(self, wanted: Sequence[str] = ()) -> list[str]:
        """Those that contain any of `wanted`, in any case; or all. Never our own output."""
        parts = [part.casefold() for part in wanted] or [""]
        names = [x for x in self.places(self._lister) if not (self._sends and OUTPUT_CLIENT in x)]
        return [name for name in names if any(part in name.casefold() for part in parts)]

    def open(self, name: str) -> Any:
        own = f"{CLIENT}-in-{os.getpid()}-{next(self._serials)}"  # so that JACK keeps the name
        with self.opening(own, f"input {name}") as client:
            return client.open_port(self.places(client)[name], "in")

    def open_virtual(self, name: str) -> Any:
        with self.opening(CLIENT, f"input {name}") as client:
            return client.open_virtual_port(name)

    @contextmanager
    def opening(self, client_name: str, what: str, is_output: bool = False) -> Iterator[Any]:
        """A new client, which is closed again if the block fails."""
        client = None
        try:
            if self._jack and not self._jack.runs():
                raise RtrumpetError(f"cannot open MIDI {what}, as JACK has stopped; start it again")
            with quiet_libraries():
                yield (client := self._new_client(client_name, is_output))
        except (self._rtmidi.RtMidiError, KeyError, RtrumpetError) as error:
            self.close(client)
            if isinstance(error, RtrumpetError):
                raise
            raise RtrumpetError(f"cannot open MIDI {what}; close what else uses it") from None

    def close(self, client: Any) -> None:
        if client not in self._clients:
            return
        jack, _ = self._clients.pop(client)
        if jack and jack.runs():
            jack.settle()
        if jack and not jack.runs():
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(client))  # so that nothing ever closes it
            return
        with quiet_libraries():
            with suppress(self._rtmidi.RtMidiError):  # its device may have gone
                client.close_port()
            client.delete()
