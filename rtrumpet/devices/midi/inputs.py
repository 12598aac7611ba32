"""MIDI inputs through python-rtmidi.

They are polled. RtMidi would call back on the driver's own thread, which on JACK is the audio
graph's: waiting there for the interpreter lock would interrupt the sound.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from rtrumpet.devices.clock import Clock, now_s
from rtrumpet.devices.midi.reader import LONGEST_BACKDATING_S, MidiReader, Receiver
from rtrumpet.devices.midi.system import MidiSystem
from rtrumpet.error_guard import ErrorGuard
from rtrumpet.errors import RtrumpetError, log

VIRTUAL_PORT = "rtrumpet"
_POLL_S, _LEISURELY_POLL_S = 0.0005, 0.01
_MARKING_S = 0.02
_RETRY_S = 1.0
_NICENESS = -15
_SWITCH_INTERVAL_S = 0.0003


class MidiInputs:
    """Copies the bytes of a virtual port, and of every input whose name matches, to a receiver.

    That is asked for each time, as a change of sample rate replaces the engine.
    """

    def __init__(
        self, system: MidiSystem, receiver: Callable[[], Receiver], wanted: Sequence[str] = ()
    ) -> None:
        self._system, self._receiver, self._wanted = system, receiver, wanted
        self._clock = Clock.zeroed()
        self._ports: dict[str, MidiReader] = {}
        self._refused: dict[str, tuple[int, float]] = {}  # how often, and when to try again
        self._lock, self._guard = threading.Lock(), ErrorGuard("MIDI input", "its notes were ended")
        self._is_open = True
        self.is_urgent = True  # it is not while the notes come from elsewhere
        self._thread = threading.Thread(target=self._listen, name="MIDI input", daemon=True)

    def __enter__(self) -> "MidiInputs":
        self._connect()
        # How long busy Python elsewhere in the process may keep a message waiting.
        self._switch_interval_s = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_open = False
        self._thread.join()
        sys.setswitchinterval(self._switch_interval_s)
        for port in self._ports.values():
            self._system.close(port.client)

    @property
    def controllers(self) -> list[str]:
        return [name for name in self._ports if name != VIRTUAL_PORT]

    def rescan(self) -> None:
        """Connect to what has been plugged in, and release the notes of what has gone."""
        for port in list(self._ports.values()):
            if not self._system.is_alive(port.client):
                self._drop(port)
        if self._system.is_ready():
            self._connect()

    def _connect(self) -> None:
        system, time_s = self._system, now_s(self._clock)
        present = [VIRTUAL_PORT] * system.has_virtual_ports + system.input_names(self._wanted)
        for name, port in list(self._ports.items()):
            if name not in present or (name != VIRTUAL_PORT and system.is_cut(port.client, name)):
                self._drop(port)
        self._refused = {name: x for name, x in self._refused.items() if name in present}
        for name in present:
            if name not in self._ports and time_s >= self._refused.get(name, (0, 0.0))[1]:
                try:
                    self._open(name)
                except RtrumpetError as error:
                    tries = self._refused.get(name, (0, 0.0))[0] + 1
                    if tries == 2:  # the first may have met a port that was just leaving
                        log.warning(error)
                    self._refused[name] = tries, time_s + _RETRY_S * (tries > 1)
                else:
                    self._refused.pop(name, None)

    def _open(self, name: str) -> None:
        system, is_virtual = self._system, name == VIRTUAL_PORT
        client = system.open_virtual(name) if is_virtual else system.open(name)
        ports = self._ports | {name: MidiReader(name, client, self._receiver, system.is_on_jack)}
        self._ports = ports  # whole, as the listening thread may be going through the old one
        virtual = f"virtual port {name!r} ({system.name}), for a DAW"
        log.info(f"MIDI:  {virtual if is_virtual else name}")

    def _drop(self, port: MidiReader) -> None:
        with self._lock:
            self._ports = {name: x for name, x in self._ports.items() if x is not port}
            self._receiver().disconnect(port.name)
        self._system.close(port.client)
        if port.name != VIRTUAL_PORT:
            log.info(f"MIDI:  {port.name} has gone")

    def _listen(self) -> None:
        if sys.platform == "linux":
            # Ahead of other programs, where that is allowed. Not real time, which could keep the
            # audio thread waiting.
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)
        next_mark_s = 0.0
        while self._is_open:
            time_s = now_s(self._clock)
            with self._lock:
                busy = [port for port in self._ports.values() if self._drain(port)]
            if time_s > next_mark_s:
                next_mark_s = time_s + _MARKING_S
                with self._guard:
                    self._receiver().mark_ports_read(time_s - LONGEST_BACKDATING_S)
            time.sleep(0 if busy else _POLL_S if self.is_urgent else _LEISURELY_POLL_S)

    def _drain(self, port: MidiReader) -> bool:
        try:
            return port.drain()
        except Exception as error:
            self._guard.report(error)
            with self._guard:
                self._receiver().disconnect(port.name)  # what failed may have been a release
            return False
