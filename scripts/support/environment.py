"""The project's own virtual environment, made on first use. Runs on any Python from 3.8."""

from __future__ import annotations

import hashlib
import os
import platform
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_VENV = ROOT / ".venv"
PYTHON = str(_VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
_OLDEST = (3, 11)
_NEWEST_ON_INTEL_MAC = (3, 13)  # for which numba has a wheel
_SOUGHT = ("3.13", "3.12", "3.11", "3.14")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: str) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def install_system_packages(packages: list[str]) -> bool:
    """With apt, as root or through a sudo that needs no password."""
    as_root = [] if os.geteuid() == 0 else ["sudo", "--non-interactive"]
    apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "--yes"]
    apt += ["--option", "DPkg::Lock::Timeout=600"]
    say(f"installing {' '.join(packages)} ...")
    succeeds(*apt, "update")  # an old list may still do
    return succeeds(*apt, "install", "--no-install-recommends", *packages)


def _base_python() -> list[str]:
    """This one, unless it is too old, as the one that comes with macOS is."""
    is_intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
    if is_intel_mac and sys.version_info[:2] > _NEWEST_ON_INTEL_MAC:
        sys.exit(
            "rtrumpet: on an Intel Mac, numba needs Python 3.11 to 3.13; "
            "install Python 3.13, and run this with `python3.13`"
        )
    if sys.version_info >= _OLDEST:
        return [sys.executable]
    for version in _SOUGHT[:-1] if is_intel_mac else _SOUGHT:
        for command in ([f"python{version}"], ["py", f"-{version}"]):
            if succeeds(*command, "-c", "import ensurepip"):
                return command
    sys.exit("rtrumpet: this Python is older than 3.11; install Python 3.13")


def _pip_error(*arguments: str) -> str | None:
    """An older release with a wheel is better than a newer one that needs a compiler."""
    options = "--disable-pip-version-check", "--only-binary=:all:"
    command = [PYTHON, "-m", "pip", "install", *options, *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    lines = [line.strip() for line in done.stderr.splitlines() if "error" in line.lower()]
    return (lines or ["pip failed"])[-1] if done.returncode else None


def prepare(extra: str = "") -> None:
    """Install the checkout, unless that is done for this `pyproject.toml` and this folder."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    stamp = _VENV / f"installed-{extra}-{hashlib.sha256(recipe).hexdigest()[:12]}"
    if stamp.exists() and Path(PYTHON).exists():
        return
    say(f"installing into {_VENV}, once only ...")
    has_pip = succeeds(PYTHON, "-m", "pip", "--version")
    if not has_pip and not succeeds(*_base_python(), "-m", "venv", "--clear", str(_VENV)):
        sys.exit(
            f"rtrumpet: cannot make {_VENV}; check that the folder is writable, "
            "and on Debian or Ubuntu run `sudo apt install python3-venv`"
        )
    if error := _pip_error("-e", f".[{extra}]" if extra else "."):
        sys.exit(f"rtrumpet: cannot install ({error}); check the network, or use Python 3.13")
    # Apart from the rest, as pyo has no wheel for some machines and everything else works there.
    if error := _pip_error("-e", ".[effects]"):
        say(
            f"warning: cannot install pyo ({error}), so presets with effects play dry; "
            f"to compile it, run `{PYTHON} -m pip install pyo`"
        )
    succeeds(PYTHON, "-m", "compileall", "-q", str(ROOT / "rtrumpet"))  # as pip does for a wheel
    stamp.touch()
