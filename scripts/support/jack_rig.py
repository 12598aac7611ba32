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
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

with suppress(OSError):  # without libjack, the tests that need it are skipped
    import jack

RATE_HZ = 48_000
PATIENCE_S = 240  # a cold start compiles
_LEAD_BLOCKS = 64  # before a take, for connections and earlier commands to come into force


def wait_until(condition: Callable[[], Any], what: str) -> Any:
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return result


def jack_client(name: str) -> Any:
    return jack.Client(name, no_start_server=True)


def _server_answers() -> bool:
    with suppress(jack.JackOpenError):
        jack_client(f"probe-{os.getpid()}").close()
        return True
    return False


@contextmanager
def _running(command: list[str]) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(_server_answers, "the JACK server")
            yield server
        finally:
            server.terminate()
            server.send_signal(signal.SIGCONT)  # it may have been left stopped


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
    try:
        with _running(command) as server:
            yield server
        # It dies so on its way out if a client was killed just before. It then keeps one of the
        # machine's eight places for servers, until another of its name has come and gone.
        if server.returncode == -signal.SIGPIPE:
            with _running(command):
                pass
    finally:
        os.environ.clear()
        os.environ.update(saved)


@dataclass
class _Take:
    """Handed to the callbacks whole, so that they never see half of one."""

    messages: deque[tuple[int, bytes]]
    voice: NDArray[np.float32]
    sound: NDArray[np.float32]
    # Counted by the callbacks, as the server does not wait for the thread that asks for a take.
    start: int | None = None
    finished: threading.Event = field(default_factory=threading.Event)

    def position(self, client: Any) -> int:
        """Negative until it begins."""
        return -1 if self.start is None else int(client.last_frame_time) - self.start


class Rig:
    """Two clients, so that JACK can run the instrument between them in one cycle."""

    def __init__(self, name: str = "controller") -> None:
        self.controller, self.recorder = jack_client(name), jack_client(f"{name}-recorder")
        self.rate_hz: int = self.controller.samplerate
        self.midi_out = self.controller.midi_outports.register("out")
        self._microphone = self.controller.outports.register("microphone")
        self._midi_in = self.recorder.midi_inports.register("midi")
        self.received: list[bytes] = []
        self._audio_in = self.recorder.inports.register("in")
        self._take: _Take | None = None
        self.controller.set_process_callback(self._send)
        self.recorder.set_process_callback(self._record)

    def __enter__(self) -> Self:
        self.controller.activate()
        self.recorder.activate()
        return self

    def __exit__(self, *_: object) -> None:
        self.controller.close()
        self.recorder.close()

    def _send(self, frames: int) -> None:
        self.midi_out.clear_buffer()
        (microphone := self._microphone.get_array()).fill(0)
        if (take := self._take) and (position := take.position(self.controller)) >= 0:
            block = take.voice[position : position + frames]
            microphone[: len(block)] = block
            while take.messages and take.messages[0][0] < position + frames:
                frame, message = take.messages.popleft()
                self.midi_out.write_midi_event(max(frame - position, 0), message)

    def _record(self, frames: int) -> None:
        self.received += [bytes(data) for _, data in self._midi_in.incoming_midi_events()]
        take = self._take
        if take and take.start is None:
            take.start = self.recorder.last_frame_time + _LEAD_BLOCKS * frames
        position = take.position(self.recorder) if take else -1
        self._end_cycle(position, frames)
        if take and position >= 0:
            block = take.sound[position : position + frames]
            block[:] = self._audio_in.get_array()[: len(block)]
            if position + frames >= len(take.sound):
                self._take = None
                take.finished.set()

    def _end_cycle(self, position: int, frames: int) -> None:
        """The instrument has played its block. A synchronous server waits until this returns."""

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
        return self._run(_Take(deque(), sound, np.zeros(len(sound), np.float32)))

    def perform(
        self, messages: Iterable[tuple[float, bytes]], duration_s: float
    ) -> NDArray[np.float32]:
        """Send timed MIDI, and return what reaches the first loudspeaker meanwhile."""
        timed = [(round(time_s * self.rate_hz), message) for time_s, message in messages]
        timed.sort(key=lambda event: event[0])
        sound = np.zeros(round(duration_s * self.rate_hz), np.float32)
        return self._run(_Take(deque(timed), np.zeros(0, np.float32), sound))

    def _run(self, take: _Take) -> NDArray[np.float32]:
        sources = wait_until(
            lambda: self.recorder.get_all_connections("system:playback_1"), "an instrument"
        )
        if not self._audio_in.is_connected_to(sources[0]):
            self.recorder.connect(sources[0], self._audio_in)
        self._take = take
        if not take.finished.wait(len(take.sound) / self.rate_hz + PATIENCE_S):
            raise TimeoutError("gave up waiting for the end of the take")
        return take.sound
