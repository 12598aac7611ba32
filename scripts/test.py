#!/usr/bin/env python3
"""Install what the checks need, then run ruff, mypy and pytest. Arguments go to pytest."""

from __future__ import annotations

import ctypes.util
import shutil
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from scripts.support.environment import PYTHON, ROOT, install_system_packages, prepare, say


def _missing_system_packages(is_hosted: bool) -> list[str]:
    found = {
        "jackd2": shutil.which("jackd"),
        "libportaudio2": ctypes.util.find_library("portaudio"),
        "liblilv-0-0": ctypes.util.find_library("lilv-0"),
        "dragonfly-reverb-lv2": any(Path("/usr/lib/lv2").glob("Dragonfly*")),
        "ffmpeg": shutil.which("ffmpeg"),
        "chromium": shutil.which("chromium"),
        "musescore3": shutil.which("musescore3"),
        "lilypond": shutil.which("lilypond"),
        "abcmidi": shutil.which("abc2midi"),
    }
    if is_hosted:
        found.update({"ardour": shutil.which("ardour"), "cppcheck": shutil.which("cppcheck")})
        found.update({"jalv": shutil.which("jalv"), "valgrind": shutil.which("valgrind")})
    return [package for package, place in found.items() if not place]


def _install_system_packages(is_hosted: bool) -> None:
    if sys.platform != "linux":
        say("the tests of live playing, LV2 and the panel need Linux, and will be skipped")
    elif (packages := _missing_system_packages(is_hosted)) and not install_system_packages(
        packages
    ):
        say(f"some tests will be skipped; run `sudo apt install {' '.join(packages)}`")


def main() -> int:
    is_hosted = sys.argv[1:2] == ["--hosted"]
    _install_system_packages(is_hosted)
    prepare("hosted" if is_hosted else "dev")
    if is_hosted:
        command = (
            PYTHON,
            "-m",
            "pytest",
            "-m",
            "hosted",
            "tests/plugin",
            "tests/effects",
            *sys.argv[2:],
        )
        return subprocess.run(command, cwd=ROOT).returncode
    workers = "--numprocesses=2", "--dist=loadgroup", "--no-loadscope-reorder"  # see conftest.py
    if sys.argv[1:2] == ["--slow"]:
        slow = PYTHON, "-m", "pytest", "-m", "slow", "--numprocesses=2", *sys.argv[2:]
        return subprocess.run(slow, cwd=ROOT).returncode
    pytest = ["pytest", *workers, *sys.argv[1:]]
    checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], pytest)
    results = [subprocess.run([PYTHON, "-m", *check], cwd=ROOT).returncode for check in checks]
    return int(any(results))


if __name__ == "__main__":
    sys.exit(main())
