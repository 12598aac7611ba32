"""A private PulseAudio server, with a loudspeaker to record and a microphone to play into."""

import os
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scripts.systems.tools import FailedError, need_packages

RATE_HZ = 48_000
SINK, SOURCE = "loudspeaker", "microphone"
_SOURCE_FEED = "cable"
_RAW = "--raw", "--format=float32le", f"--rate={RATE_HZ}"
_PATIENCE_S = 20.0


def _modules(socket: Path) -> list[str]:
    # Without `norewinds`, an idle null sink runs two seconds ahead of the clock.
    sink = f"module-null-sink rate={RATE_HZ} format=float32le norewinds=1"
    return [
        f"{sink} sink_name={SINK} sink_properties=device.description={SINK}",
        f"{sink} sink_name={_SOURCE_FEED} sink_properties=device.description={_SOURCE_FEED}",
        f"module-remap-source master={_SOURCE_FEED}.monitor source_name={SOURCE} "
        f"source_properties=device.description={SOURCE}",
        f"module-native-protocol-unix socket='{socket}' auth-anonymous=1 auth-cookie-enabled=0",
    ]


@contextmanager
def pulseaudio_server(folder: Path) -> Iterator[dict[str, str]]:
    """Yields the environment variables that lead to it, which are the same for the same folder."""
    need_packages("pulseaudio", "pulseaudio-utils")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    socket, script, log = folder / "native", folder / "server.pa", folder / "server.log"
    socket.unlink(missing_ok=True)
    lines = [f"load-module {module}" for module in _modules(socket)]
    lines[-1:-1] = f"set-default-sink {SINK}", f"set-default-source {SOURCE}"
    script.write_text("\n".join([*lines, ""]))
    environment = {
        "PULSE_SERVER": f"unix:{socket}",
        "PULSE_COOKIE": str(folder / "cookie"),
        "XDG_RUNTIME_DIR": str(folder),
    }
    own = {"HOME": str(folder), "XDG_CONFIG_HOME": str(folder), "DBUS_SESSION_BUS_ADDRESS": ""}
    with log.open("w") as file:
        server = subprocess.Popen(
            ["pulseaudio", "-n", f"--file={script}", "--exit-idle-time=-1", "--use-pid-file=no"],
            env={**os.environ, **environment, **own},
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
        )
    try:
        deadline_s = time.monotonic() + _PATIENCE_S
        while not socket.exists():
            if server.poll() is not None or time.monotonic() > deadline_s:
                raise FailedError(f"PulseAudio did not start:\n{log.read_text()}")
            time.sleep(0.02)
        yield environment
    finally:
        server.terminate()
        server.wait()


def record_sink(environment: Mapping[str, str], duration_s: float) -> NDArray[np.float32]:
    """What the loudspeaker plays from now on, as frames by two channels."""
    command = ["parec", f"--device={SINK}.monitor", *_RAW, "--channels=2", "--latency-msec=20"]
    size = 2 * 4 * round(duration_s * RATE_HZ)
    with subprocess.Popen(command, env={**os.environ, **environment}, stdout=subprocess.PIPE) as p:
        assert p.stdout
        data = p.stdout.read(size)
        p.kill()
    if len(data) < size:
        raise FailedError("the recording of PulseAudio's sink broke off")
    return np.frombuffer(data, np.float32).reshape(-1, 2)


@contextmanager
def playing_into_source(
    environment: Mapping[str, str], sound: NDArray[np.floating]
) -> Iterator[None]:
    """The microphone hears this mono sound, until it ends or the block is left."""
    file = Path(environment["XDG_RUNTIME_DIR"], "source.raw")
    sound.astype(np.float32).tofile(file)
    command = ["pacat", f"--device={_SOURCE_FEED}", *_RAW, "--channels=1", "--latency-msec=100"]
    with subprocess.Popen([*command, file], env={**os.environ, **environment}) as player:
        try:
            yield
        finally:
            player.terminate()
