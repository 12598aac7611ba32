"""A private JACK server with a controller, a microphone and a recorder, for tests and benches."""

import os
import signal
import subprocess
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import jack
import numpy as np
from numpy.typing import NDArray

RATE_HZ = 48_000
PATIENCE_S = 240  # a cold start compiles


def wait_until(condition: Callable[[], Any], what: str) -> Any:
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return result


def _server_answers() -> bool:
    with suppress(jack.JackOpenError):
        jack.Client("probe", no_start_server=True).close()
        return True
    return False


@contextmanager
def jack_server(
    block_frames: int,
    is_synchronous: bool,
    name: str = "rtrumpet-rig",
    rate_hz: int = RATE_HZ,
    outputs: int = 2,
) -> Iterator["subprocess.Popen[bytes]"]:
    """The default server of this process and its children. A synchronous one loses no samples."""
    jack.set_error_function(lambda _: None)
    jack.set_info_function(lambda _: None)
    saved = os.environ.copy()
    name += f"-{zlib.crc32(os.fsencode(__file__)):x}"  # so that two checkouts can test at once
    os.environ.update(JACK_DEFAULT_SERVER=name, JACK_NO_AUDIO_RESERVATION="1")
    waiting = ["--sync", "--timeout", "2000"] if is_synchronous else []
    driver = ["-d", "dummy", "--rate", str(rate_hz), "--period", str(block_frames)]
    driver += ["--playback", str(outputs)]
    command = ["jackd", "--name", name, *waiting, *driver]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(_server_answers, "the JACK server")
            yield server
        finally:
            server.terminate()
            server.send_signal(signal.SIGCONT)  # it may have been left stopped
            os.environ.clear()
            os.environ.update(saved)


class Rig:
    """Two clients, so that JACK can run the instrument between them in one cycle."""

    def __init__(self, name: str = "controller") -> None:
        self.controller = jack.Client(name, no_start_server=True)
        self.recorder = jack.Client(f"{name}-recorder", no_start_server=True)
        self.rate_hz: int = self.controller.samplerate
        self.midi_out = self.controller.midi_outports.register("out")
        self._microphone = self.controller.outports.register("microphone")
        self._midi_in = self.recorder.midi_inports.register("midi")
        self.received: list[bytes] = []
        self._voice = np.zeros(0, np.float32)
        self._audio_in = self.recorder.inports.register("in")
        self._messages: deque[tuple[int, bytes]] = deque()
        self._take = np.zeros(0, np.float32)
        self._start: int | None = None  # on the server's clock of frames
        self._finished = threading.Event()
        self.controller.set_process_callback(self._send)
        self.recorder.set_process_callback(self._record)

    def __enter__(self) -> "Rig":
        self.controller.activate()
        self.recorder.activate()
        return self

    def __exit__(self, *_: object) -> None:
        self.controller.close()
        self.recorder.close()

    def _position(self, client: Any) -> int:
        start = self._start  # read once, as `perform` may clear it meanwhile
        return -1 if start is None else int(client.last_frame_time) - start

    def _send(self, frames: int) -> None:
        self.midi_out.clear_buffer()
        position = self._position(self.controller)
        block = self._voice[position : position + frames] if position >= 0 else self._voice[:0]
        self._microphone.get_array()[:] = np.pad(block, (0, frames - len(block)))
        while position >= 0 and self._messages and self._messages[0][0] < position + frames:
            frame, message = self._messages.popleft()
            self.midi_out.write_midi_event(max(frame - position, 0), message)

    def _record(self, frames: int) -> None:
        self.received += [bytes(data) for _, data in self._midi_in.incoming_midi_events()]
        position = self._position(self.recorder)
        if position + frames > len(self._take):
            self._finished.set()
        elif position >= 0:
            self._take[position : position + frames] = self._audio_in.get_array()

    def listen_to_midi(self, client: str) -> None:
        ports = wait_until(
            lambda: self.recorder.get_ports(client, is_midi=True, is_output=True), client
        )
        self.recorder.connect(ports[0], self._midi_in)

    def sing(
        self, sound: NDArray[np.float32], channel: int = 1, is_fed_back: bool = False
    ) -> NDArray[np.float32]:
        """Stand in for an input of the sound card, and return the answer."""
        (listener,) = wait_until(
            lambda: self.recorder.get_all_connections(f"system:capture_{channel}"), "a listener"
        )
        if not self._microphone.is_connected_to(listener):
            self.recorder.connect(self._microphone, listener)
        if is_fed_back:
            self.recorder.connect(
                self.recorder.get_all_connections("system:playback_1")[0], listener
            )
        self._voice = sound
        return self.perform([], len(sound) / self.rate_hz)

    def perform(
        self, messages: Iterable[tuple[float, bytes]], duration_s: float
    ) -> NDArray[np.float32]:
        """Send timed MIDI, and return what reaches the first loudspeaker meanwhile."""
        sources = wait_until(
            lambda: self.recorder.get_all_connections("system:playback_1"), "an instrument"
        )
        if not self._audio_in.is_connected_to(sources[0]):
            self.recorder.connect(sources[0], self._audio_in)
        self._take = np.zeros(round(duration_s * self.rate_hz), np.float32)
        timed = [(round(time_s * self.rate_hz), message) for time_s, message in messages]
        self._messages = deque(sorted(timed, key=lambda event: event[0]))
        self._finished.clear()
        self._start = self.recorder.last_frame_time + 64 * self.recorder.blocksize
        wait_until(self._finished.is_set, "the end of the take")
        self._start = None
        return self._take
