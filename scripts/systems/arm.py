"""Debian's arm64 Python with arm64 wheels, under qemu-user, must render what x86 renders."""

import importlib.metadata
import os
import platform
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import TimedMidi
from rtrumpet.midi.messages import NOTE_OFF, NOTE_ON
from scripts.systems.measurement import Sound, level_db, measure_partial
from scripts.systems.packages import install_wheels, requirements, unpack_debian
from scripts.systems.tools import SkippedError, call, expect, need_packages

_PROCESSOR = "cortex-a72"  # a Raspberry Pi 4's
_SAME_VERSION = "llvmlite", "numba", "numpy", "scipy"  # so that only the processor differs
_RATE_HZ = 48_000
_NOTE_S, _GAP_S, _ATTACK_S = 0.6, 0.1, 0.15
_HARMONICS = range(1, 9)
_IN_TUNE_CENTS, _AUDIBLE_DB = 5, -60
_PATIENCE_S = 3 * 3600
_RENDER = """
import platform, sys, soundfile, rtrumpet
piece, preset, rate_hz, output = sys.argv[1:]
sound = rtrumpet.render(piece, preset, rate_hz=int(rate_hz))
soundfile.write(output, sound, int(rate_hz), "FLOAT")
print("rendered on", platform.machine())
"""


class _Piece(NamedTuple):
    preset: str
    chords: tuple[tuple[int, ...], ...]
    most_cents: float
    most_level_db: float
    most_residual_db: float | None


# The processors fuse and order their sums differently. A solo's loop has 64 bits, but the tuning
# listens in 32, and a pitch that is off by one rounding (1e-7) turns a harmonic at 2 kHz by
# -60 dB within a note. A section's loops round to 32 bits at every sample, so their phases may
# drift: they are held to pitch and spectrum alone, at a tenth or less of what can be heard.
_PIECES = (
    _Piece("default", ((58,), (65,), (74,), (82,)), 0.01, 0.01, -60),
    _Piece("section", ((58, 62, 65, 69), (60, 67, 70, 76)), 0.1, 0.1, None),
)


def _arm_wheels(folder: Path, python_version: str) -> Path:
    needs = requirements({"platform_machine": "aarch64", "python_version": python_version})
    pins = [f"{name}=={importlib.metadata.version(name)}" for name in _SAME_VERSION]
    tags = [f"--platform=manylinux{glibc}_aarch64" for glibc in ("2014", "_2_17", "_2_28")]
    return install_wheels(folder, *tags, f"--python-version={python_version}", *needs, *pins)


def _arm_python(work: Path) -> tuple[str | Path, ...]:
    """The command that starts it, on one core and behind other work."""
    need_packages("qemu-user")
    root = unpack_debian(work / "root", "arm64", "python3", "libstdc++6")
    python = (root / "usr/bin/python3").resolve()
    settings = {
        "PYTHONHOME": root / "usr",
        "PYTHONPATH": _arm_wheels(work / "wheels", python.name.removeprefix("python")),
        "RTRUMPET_CACHE": work / "cache",
        # LLVM would read the host's /proc/cpuinfo.
        "NUMBA_CPU_NAME": _PROCESSOR,
        "NUMBA_CPU_FEATURES": "",
    }
    return (
        *("env", *(f"{name}={value}" for name, value in settings.items())),
        *("nice", "-n", "5", "taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))),
        *("qemu-aarch64", "-cpu", _PROCESSOR, "-L", root, python, "-s"),
    )


def _write_piece(piece: _Piece, path: Path) -> None:
    write_midi(
        path,
        (
            TimedMidi(index * (_NOTE_S + _GAP_S) + delay_s, bytes((status, note, 90)))
            for index, chord in enumerate(piece.chords)
            for status, delay_s in ((NOTE_ON, 0.0), (NOTE_OFF, _NOTE_S))
            for note in chord
        ),
    )


def _render(python: tuple[str | Path, ...], machine: str, piece: _Piece, work: Path) -> Sound:
    score, output = work / f"{piece.preset}.mid", work / f"{piece.preset}-{machine}.wav"
    _write_piece(piece, score)
    began_s = time.monotonic()
    arguments = score, piece.preset, str(_RATE_HZ), output
    said = call(*python, "-c", _RENDER, *arguments, patience_s=_PATIENCE_S)
    took_s = time.monotonic() - began_s
    expect(f"rendered on {machine}" in said, f"{machine} renders {piece.preset} ({took_s:.0f} s)")
    return np.asarray(soundfile.read(output)[0])


def _partials(sound: Sound, piece: _Piece) -> Sound:
    """As `[note, harmonic, channel, (cents, dB)]`, over the held part of each note."""
    rows = []
    for index, chord in enumerate(piece.chords):
        start_s = index * (_NOTE_S + _GAP_S)
        held = sound[
            round((start_s + _ATTACK_S) * _RATE_HZ) : round((start_s + _NOTE_S) * _RATE_HZ)
        ]
        rows += [
            [[measure_partial(side, _RATE_HZ, note, k) for side in held.T] for k in _HARMONICS]
            for note in chord
        ]
    return np.array(rows)


def _compare(piece: _Piece, x86: Sound, arm: Sound) -> None:
    expect(arm.shape == x86.shape, f"both have {len(x86)} frames")
    partials = _partials(arm, piece)
    error_cents, softest_db = abs(partials[:, 0, :, 0]).max(), partials[:, 0, :, 1].min()
    expect(
        error_cents < _IN_TUNE_CENTS and softest_db > _AUDIBLE_DB,
        f"ARM plays each note within {error_cents:.1f} cents, at {softest_db:.0f} dB or more",
    )
    differences = abs(partials - _partials(x86, piece))
    cents, decibels = differences[:, 0, :, 0].max(), differences[..., 1].max()
    expect(cents < piece.most_cents, f"pitches differ by {cents:.2g} cents (< {piece.most_cents})")
    expect(
        decibels < piece.most_level_db,
        f"harmonics differ by {decibels:.2g} dB (< {piece.most_level_db})",
    )
    residual_db = level_db(arm - x86) - level_db(x86)
    residual = f"the difference of the waveforms is at {residual_db:.1f} dB"
    if piece.most_residual_db is None:
        print(f"  not judged: {residual}", flush=True)
    else:
        expect(residual_db < piece.most_residual_db, f"{residual} (< {piece.most_residual_db})")


def check(work: Path, is_short: bool) -> None:
    """It has no short form: nearly all of its time goes to compiling and tuning, once."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        raise SkippedError("it needs Linux on x86 to compare with")
    arm_python = _arm_python(work)
    for piece in _PIECES:
        arm = _render(arm_python, "aarch64", piece, work)
        _compare(piece, _render((sys.executable,), "x86_64", piece, work), arm)
