"""What the rounds share. Each is a module with `check(work: Path, is_short: bool) -> None`.

`work` is a folder of its own that lasts between runs, for what it downloads and builds.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from scripts.support.environment import ROOT, install_system_packages

_SHOWN_CHARACTERS = 3000


class SkippedError(Exception):
    """This machine cannot build the rig. The message says why."""


class FailedError(Exception):
    """The program did not do what it must."""


def expect(holds: object, what: str) -> None:
    if not holds:
        raise FailedError(what)
    print(f"  ok: {what}", flush=True)


def call(
    *command: str | Path,
    environment: Mapping[str, str] | None = None,
    folder: Path = ROOT,
    patience_s: float = 1800,
) -> str:
    """All that it printed. `environment` is added to this process's."""
    done = subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, **(environment or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=patience_s,
    )
    if done.returncode:
        words = " ".join(map(str, command))
        raise FailedError(
            f"`{words}` ended with {done.returncode}:\n{done.stdout[-_SHOWN_CHARACTERS:]}"
        )
    return done.stdout


def need_packages(*packages: str) -> None:
    """Debian's, which are installed if they are missing."""
    if not shutil.which("dpkg-query"):
        raise SkippedError("it needs Debian or Ubuntu")
    listing = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n", *packages]
    found = subprocess.run(listing, capture_output=True, text=True).stdout.splitlines()
    missing = [package for package in packages if f"{package} installed" not in found]
    if missing and not install_system_packages(missing):
        raise SkippedError(f"run `sudo apt install {' '.join(missing)}`")


def conda_python(folder: Path, version: str, platform: str = "linux-64") -> Path:
    """A Python from conda-forge, made once in `folder`."""
    if not (folder / "conda-meta").is_dir():
        if not shutil.which("micromamba"):
            raise SkippedError("it needs micromamba")
        place = "--prefix", folder, "--platform", platform, "--channel", "conda-forge"
        call("micromamba", "create", "--yes", "--quiet", *place, f"python={version}", "pip")
    return folder


def build_wheel(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder)
    return next(folder.glob("*.whl"))
