"""A MIDI output that comes back when its device or server does."""

from contextlib import suppress
from typing import Any, Self

from rtrumpet.devices.midi.system import OUTPUT_CLIENT, MidiSystem
from rtrumpet.errors import RtrumpetError, log


class MidiOutput:
    """The first whose name contains `wanted`, or else a virtual one. For the system's thread."""

    def __init__(self, system: MidiSystem, wanted: str | None) -> None:
        self._system, self._wanted = system, wanted or ""
        self._client: Any = None
        self._is_running = True

    def __enter__(self) -> Self:
        self._open()
        return self

    def __exit__(self, *_: object) -> None:
        self._system.close(self._client)

    def _open(self) -> None:
        system, wanted = self._system, self._wanted
        with system.opening(OUTPUT_CLIENT, "output", is_output=True) as client:
            places = system.places(client)
            matches = [name for name in places if wanted and wanted.casefold() in name.casefold()]
            if matches:
                client.open_port(places[matches[0]], "out")
            elif not wanted and system.has_virtual_ports:
                client.open_virtual_port("out")
            else:
                choices = f"pick from {', '.join(places)}" if places else "connect one"
                raise RtrumpetError(f"no MIDI output matches {wanted!r}; {choices}")
        self._client, self._name = client, matches[0] if matches else None
        virtual = f"virtual port '{OUTPUT_CLIENT}'"
        log.info(f"MIDI:  to {self._name or virtual}")

    def _lose(self) -> None:
        self._system.close(self._client)
        self._client = None
        log.warning("the MIDI output has gone; it is used again when it is back")

    def rescan(self) -> None:
        system, client = self._system, self._client
        # On JACK, RtMidi spins for ever once a buffer that no server empties is full.
        self._is_running = system.is_ready()
        if client is None:
            if self._is_running:
                with suppress(RtrumpetError):
                    self._open()
        elif not system.is_alive(client) or (
            self._name and self._name not in system.places(client)
        ):
            self._lose()

    def send(self, message: bytes) -> None:
        is_release = message[0] & 0xF0 == 0x80
        if (
            self._client
            and self._system.is_alive(self._client)
            and (self._is_running or is_release)
        ):
            try:
                self._client.send_message(message)
            except OSError:  # python-rtmidi's error for a driver that fails
                self._lose()
