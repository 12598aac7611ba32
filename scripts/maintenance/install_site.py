"""A user's machine for `check_install.py`: a virtual environment, a home and a few files."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import mido
import numpy as np
import soundfile

from scripts.support.environment import ROOT

COMMANDS = {"demo": [], "follow": ["voice.wav"], "render": ["tune.mid"], "audition": ["wet.toml"]}
# Root may write anywhere, until it gives up its capabilities.
_POWERLESS = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
_NAMING_ENTRIES = """
import sys, rtrumpet.cli
sys.addaudithook(lambda event, x: event == "open" and print(f"read {x[0]}", file=sys.stderr))
sys.exit(rtrumpet.cli.main())
"""
_PATIENCE_S = 600
_RATE_HZ = 48_000


class Result(NamedTuple):
    command: str
    log: str
    sound: str  # a hash of the samples
    peak: float
    is_stereo: bool


def expect(holds: object, trouble: str, *results: Result) -> None:
    if not holds:
        sys.exit("\n".join([f"failed: {trouble}", *(f"{x.command}: {x.log}" for x in results)]))


def call(*command: str | Path, **options: Any) -> str:
    options |= {"stdin": subprocess.DEVNULL, "timeout": _PATIENCE_S}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    is_clean = done.returncode == 0 and "Traceback" not in done.stderr
    expect(is_clean, f"{' '.join(map(str, command))} gave {done.returncode}\n{done.stderr}")
    return str(done.stderr)


def snapshot(folder: Path) -> Path:
    """The checkout as it is now, committed or not."""
    return shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))


def build_wheel(source: Path) -> Path:
    wheels = source.with_suffix(".wheels")
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", wheels, cwd=source)
    return next(wheels.glob("*.whl"))


class Site:
    def __init__(self, folder: Path) -> None:
        self._venv, self._home, self._work = (folder / x for x in ("venv", "a höme", "work"))
        self.temporary, self.cache = folder / "temp", self._home / ".cache" / "rtrumpet"
        for made in (self._home, self._work, self.temporary):
            made.mkdir()
        venv.create(self._venv, symlinks=True)
        self._prefix: list[str] = []
        self._environment = {"PATH": os.defpath, "HOME": self._home, "TMPDIR": self.temporary}
        # Quicker than having pip compile every module of every dependency.
        self._environment["PYTHONPYCACHEPREFIX"] = folder / "bytecode"
        phases = 2 * np.pi * 440 * np.arange(_RATE_HZ) / _RATE_HZ
        voice = sum(0.1 * np.sin(k * phases) / k for k in range(1, 7))
        soundfile.write(self._work / "voice.wav", voice, _RATE_HZ)
        notes = [mido.Message("note_on", note=69), mido.Message("note_off", note=69, time=480)]
        mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save(self._work / "tune.mid")
        own_lips = "[lips]\nmass_exponent = 2\n"  # which need tuning, unlike a factory preset's
        (self._work / "wet.toml").write_text(own_lips + '[[effects.chain]]\ntype = "reverb"\n')

    def install(self, requirement: str) -> None:
        """In place of what was there. The dependencies stay, but not the extras."""
        pip: list[str | Path] = [sys.executable, "-m", "pip", "--python", self._venv, "--quiet"]
        outside = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        call(*pip, "uninstall", "--yes", "rtrumpet", "pyo", cwd=self._work, env=outside)
        call(*pip, "install", "--no-compile", requirement, cwd=self._work, env=outside)

    @contextmanager
    def read_only(self) -> Iterator[None]:
        self._prefix = _POWERLESS if os.geteuid() == 0 else []
        call("chmod", "-R", "a-w", self._venv, self._home)
        try:
            for folder in (self._venv / "lib", self._home):
                touch = subprocess.run([*self._prefix, "touch", folder / "x"], capture_output=True)
                expect(touch.returncode, f"{folder} is still writable")
            yield
        finally:
            call("chmod", "-R", "u+w", self._venv, self._home)
            self._prefix = []

    def entries_read(self, name: str) -> list[Path]:
        log = self.run(name, ("python", "-c", _NAMING_ENTRIES)).log
        return [
            Path(x[5:]) for x in log.splitlines() if x.startswith("read ") and x.endswith(".entry")
        ]

    def run(self, name: str, program: tuple[str, ...] = ("rtrumpet",)) -> Result:
        output = Path(tempfile.mkdtemp(dir=self._work))
        command = str(self._venv / "bin" / program[0]), *program[1:], name, *COMMANDS[name]
        log = call(*self._prefix, *command, "-o", output, cwd=self._work, env=self._environment)
        sound = soundfile.read(next(output.glob("*.wav")), always_2d=True)[0]
        digest, is_stereo = hashlib.sha256(sound).hexdigest(), bool(np.ptp(sound, axis=1).any())
        result = Result(name, log, digest, float(abs(sound).max()), is_stereo)
        expect(0.003 < result.peak < 1, f"the peak is {result.peak}", result)
        return result

    def run_all(self) -> list[Result]:
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(self.run, COMMANDS))
