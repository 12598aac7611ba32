"""The peers, from Debian's packages. One that is missing says so, and is skipped."""

import ctypes
import ctypes.util
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rtrumpet.native.compiler import Floats, Samples
from scripts.support.jack_rig import RATE_HZ, Rig, wait_until

SOURCES = Path(__file__).with_name("peer_sources")
SOUND_FONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
Player = Callable[[int], Samples]  # gives the next so many frames


class MissingPeerError(Exception):
    def __init__(self, name: str, packages: str) -> None:
        super().__init__(f"skipped {name}; run `sudo apt install {packages}`")


def _compiled(name: str, packages: str, amplitude: float, *flags: str) -> Player:
    with tempfile.TemporaryDirectory() as folder:
        source, library = SOURCES / f"{name.lower()}_brass.cpp", Path(folder, "peer.so")
        build = ["g++", "-O3", "-march=native", "-shared", "-fPIC", "-I", folder, "-o", library]
        try:
            if (model := source.with_suffix(".dsp")).exists():
                header = Path(folder, source.with_suffix(".h").name)
                subprocess.run(["faust", model, "-o", header], check=True, capture_output=True)
            subprocess.run([*map(str, build), source, *flags], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            raise MissingPeerError(name, f"g++ {packages}") from None
        peer = ctypes.CDLL(str(library))
    peer.start.restype = ctypes.c_void_p
    brass = ctypes.c_void_p(peer.start(RATE_HZ, ctypes.c_double(amplitude)))

    def play(frames: int) -> Samples:
        block = np.empty(frames, np.float32)
        peer.play(brass, ctypes.c_void_p(block.ctypes.data), frames)
        return block

    return play


def stk_brass() -> Player:
    """It holds B-flat 4. Blown much harder, it would fall silent."""
    return _compiled("STK", "libstk-dev", 0.5, "-lstk")


def faust_brass() -> Player:
    return _compiled("Faust", "faust", 0.0)


def fluidsynth_command(options: str, *files: str) -> list[str]:
    if not (shutil.which("fluidsynth") and SOUND_FONT.exists()):
        raise MissingPeerError("FluidSynth", "fluidsynth fluid-soundfont-gm")
    return ["fluidsynth", *f"-r {RATE_HZ} -C 0 -g 1 -q {options}".split(), str(SOUND_FONT), *files]


@contextmanager
def fluidsynth(rig: Rig) -> Iterator[None]:
    """Between the rig's controller and its loudspeaker."""
    command, quiet = fluidsynth_command("-a jack -m jack -j -R 0"), subprocess.DEVNULL
    # It ends with its input.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet):
        wait_until(lambda: rig.recorder.get_all_connections("system:playback_1"), "FluidSynth")
        ports = wait_until(lambda: rig.recorder.get_ports("fluidsynth", is_midi=True), "its MIDI")
        rig.midi_out.connect(ports[0])
        yield


class _Vector(ctypes.Structure):
    _fields_ = (("length", ctypes.c_uint), ("data", ctypes.c_void_p))


def aubio_yin_hz(sound: Samples, rate_hz: int, window: int, hop: int) -> Floats:
    """The pitch after each hop, from the window that ends there."""
    if not (path := ctypes.util.find_library("aubio")):
        raise MissingPeerError("aubio", "libaubio5")
    aubio, answer = ctypes.CDLL(path), np.zeros(1, np.float32)
    aubio.new_aubio_pitch.restype = ctypes.c_void_p
    yin, pitches_hz = ctypes.c_void_p(aubio.new_aubio_pitch(b"yin", window, hop, rate_hz)), []
    for start in range(0, len(sound) - hop + 1, hop):
        vectors = (_Vector(len(x), x.ctypes.data) for x in (sound[start : start + hop], answer))
        aubio.aubio_pitch_do(yin, *map(ctypes.byref, vectors))
        pitches_hz.append(answer[0])
    aubio.del_aubio_pitch(yin)
    return np.array(pitches_hz, float)
