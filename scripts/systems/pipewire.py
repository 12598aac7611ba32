"""A private PipeWire desktop, with a loudspeaker to record and a microphone to play into."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from scripts.support.jack_rig import wait_until
from scripts.systems.tools import FailedError, call, need_packages

RATE_HZ = 48_000
_SINK, _SOURCE = "loudspeaker", "microphone"
_DEVICE = """
    {{ factory = adapter args = {{ factory.name = support.null-audio-sink
        node.name = {0} node.description = {0} media.class = {1} audio.position = [ FL FR ] }} }}"""
_BLOCK_PROBE = f"""
import jack, queue
client, sizes = jack.Client("probe"), queue.SimpleQueue()
client.set_process_callback(sizes.put)
with client:
    client.connect("{_SINK}:monitor_FL", client.inports.register("in"))
    print([sizes.get() for _ in range(20)][-1])
"""


@contextmanager
def running(
    environment: Mapping[str, str], *command: str | Path
) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(
        command,
        env={**os.environ, **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            os.killpg(process.pid, signal.SIGTERM)


def _ports(environment: Mapping[str, str]) -> str:
    return call("pw-link", "--input", "--output", environment=environment)


@contextmanager
def pipewire_server(folder: Path) -> Iterator[dict[str, str]]:
    """Yields the environment variables that lead to it, which are the same for the same folder."""
    need_packages("pipewire", "wireplumber", "pipewire-jack", "dbus-daemon")
    (settings := folder / "pipewire" / "pipewire.conf.d").mkdir(parents=True, exist_ok=True)
    devices = _DEVICE.format(_SINK, "Audio/Sink") + _DEVICE.format(_SOURCE, "Audio/Source/Virtual")
    (settings / "devices.conf").write_text(f"context.objects = [{devices}\n]\n")
    (socket := folder / "pipewire-0").unlink(missing_ok=True)
    environment = dict.fromkeys(
        ["XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"], str(folder)
    )
    with ExitStack() as stack:
        stack.enter_context(running(environment, "pipewire"))
        wait_until(socket.exists, "PipeWire")
        stack.enter_context(running(environment, "dbus-run-session", "wireplumber"))
        wait_until(
            lambda: f"{_SINK}:" in (x := _ports(environment)) and f"{_SOURCE}:" in x, "devices"
        )
        yield environment


def link(environment: Mapping[str, str], source: str, destination: str) -> None:
    wait_until(lambda: source in _ports(environment), source)
    call("pw-link", source, destination, environment=environment)


def quantum_frames(environment: Mapping[str, str]) -> int:
    """The size of the blocks that another JACK client is really given."""
    return int(call("pw-jack", sys.executable, "-c", _BLOCK_PROBE, environment=environment))


def record_sink(environment: Mapping[str, str], duration_s: float) -> NDArray[np.float32]:
    """What the loudspeaker plays from now on, as frames by two channels."""
    size, properties = (
        2 * 4 * round(duration_s * RATE_HZ),
        json.dumps({"stream.capture.sink": True}),
    )
    command = "pw-record", f"--target={_SINK}", "--properties", properties, "--format=f32", "-"
    with running(environment, *command) as recorder:
        data = recorder.stdout.read(size) if recorder.stdout else b""
    if len(data) < size:
        raise FailedError("the recording of PipeWire's sink broke off")
    return np.frombuffer(data, np.float32).reshape(-1, 2)


@contextmanager
def playing_into_source(
    environment: Mapping[str, str], sound: NDArray[np.floating]
) -> Iterator[None]:
    """The microphone hears this mono sound, until it ends or the block is left."""
    soundfile.write(file := Path(environment["XDG_RUNTIME_DIR"], "source.wav"), sound, RATE_HZ)
    with running(environment, "pw-play", "--target=0", file):
        link(environment, "pw-play:output_MONO", f"{_SOURCE}:input_FL")
        yield
