"""What the ALSA round works with inside the guest: the program, a controller and a loop-back."""

import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

import numpy as np

from scripts.systems.measurement import Sound
from scripts.systems.tools import FailedError, call, expect

RATE_HZ = 48_000
CONTROLLER = "Virtual Raw MIDI"
# What is played to device 0 of a loop-back card comes out of its device 1.
OUTPUT, MICROPHONE = "hw:0,0", "hw:1,1"
_LISTENER, SINGER = "plughw:0,1", "plughw:1,0"
_CONTROLLER_CARD = 2
MODULES = {
    "snd-aloop": "enable=1,1 index=0,1 pcm_substreams=1,1",
    "snd-seq": "",
    "snd-seq-dummy": "",  # Midi Through, which every desktop has
    "snd-virmidi": f"index={_CONTROLLER_CARD} midi_devs=1",
}
_DRIVER = Path("/sys/bus/platform/drivers/snd_virmidi")
_BLOCK_FRAMES = 1024
_STARTING_S, _PATIENCE_S, _POLL_S, _SETTLING_S = 900.0, 10.0, 0.05, 0.5


def comes_true(condition: Callable[[], object], patience_s: float = _PATIENCE_S) -> bool:
    deadline_s = time.monotonic() + patience_s
    while not (holds := bool(condition())) and time.monotonic() < deadline_s:
        time.sleep(_POLL_S)
    return holds


def plug() -> None:
    (_DRIVER / "bind").write_text("snd_virmidi.0")


def unplug() -> None:
    """The kernel takes the card away from those who use it, as when a USB cable is pulled."""
    if (_DRIVER / "snd_virmidi.0").exists():
        (_DRIVER / "unbind").write_text("snd_virmidi.0")


def send(*message: int) -> None:
    Path(f"/dev/snd/midiC{_CONTROLLER_CARD}D0").write_bytes(bytes(message))


def sequencer_clients() -> str:
    return Path("/proc/asound/seq/clients").read_text()


def is_listened_to(client: str) -> bool:
    """By the kernel's account. `client` is the start of a name."""
    entries = re.split(r'\nClient +\d+ : "', sequencer_clients())
    return any(entry.startswith(client) and "Connecting To" in entry for entry in entries)


def record() -> Sound:
    """A second of the output, once what was sent has had time to sound."""
    time.sleep(_SETTLING_S)
    with tempfile.NamedTemporaryFile() as file:
        form = "--file-type=raw", "--format=FLOAT_LE", "--channels=2", f"--rate={RATE_HZ}"
        call("arecord", "--fatal-errors", "-D", _LISTENER, *form, "--duration=1", file.name)
        samples = np.fromfile(file.name, np.float32).astype(np.float64)
    return (samples[::2] + samples[1::2]) / 2


class Program:
    """A live command on the loop-back card. It is ready from `with`.

    `binding` is a folder that has a binding of RtMidi, and the name of its module.
    """

    def __init__(self, binding: Path, *arguments: str) -> None:
        self._binding = binding
        self._command = [
            *("env", f"PYTHONPATH={binding}"),
            *(sys.executable, "-m", "rtrumpet", *arguments, "--no-panel", "--no-osc"),
            *(f"--device={OUTPUT}", f"--rate={RATE_HZ}", f"--block={_BLOCK_FRAMES}"),
        ]

    def __enter__(self) -> Self:
        self._log = Path(tempfile.mkdtemp(), "log.txt")
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        comes_true(lambda: "ready;" in self.said or not self._is_running, _STARTING_S)
        if "ready;" not in self.said:
            self.__exit__()
            raise FailedError("the program did not start")
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        print("".join(f"    | {line}\n" for line in self.said.splitlines()), end="", flush=True)

    @property
    def _is_running(self) -> bool:
        return self._process.poll() is None

    @property
    def said(self) -> str:
        return self._log.read_text(errors="replace")

    def expect_binding(self) -> None:
        loaded = Path(f"/proc/{self._process.pid}/maps").read_text()
        expect(f"{self._binding}/" in loaded, f"it runs on {self._binding.name}")

    def expect_tidy_stop(self) -> None:
        self._process.send_signal(signal.SIGINT)
        status = self._process.wait(_PATIENCE_S)
        expect(status == 0 and "stopped;" in self.said, "Ctrl-C gives a tidy stop and status 0")
