"""What the ALSA round works with inside the guest: the program, a controller and a loop-back."""

import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from scripts.systems.live_command import LiveCommand
from scripts.systems.measurement import Sound
from scripts.systems.tools import call, expect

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
_PATIENCE_S, _POLL_S, _SETTLING_S = 10.0, 0.05, 0.5


def comes_true(condition: Callable[[], object]) -> bool:
    deadline_s = time.monotonic() + _PATIENCE_S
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


def live_command(binding: Path, *arguments: str) -> LiveCommand:
    """On the loop-back card. `binding` is a folder with one binding of RtMidi."""
    card = f"--device={OUTPUT}", f"--rate={RATE_HZ}", f"--block={_BLOCK_FRAMES}"
    command = sys.executable, "-m", "rtrumpet", *arguments, *card, "--no-osc"
    return LiveCommand(*command, environment={"PYTHONPATH": str(binding)})


def expect_binding(program: LiveCommand, binding: Path) -> None:
    loaded = Path(f"/proc/{program.process_id}/maps").read_text()
    expect(f"{binding}/" in loaded, f"it runs on {binding.name}")
