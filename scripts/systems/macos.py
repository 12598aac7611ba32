"""Every dependency and extra resolves to a wheel on both kinds of Mac. Nothing is run there.

uv does the resolving, as pip judges markers by the machine that it runs on.
"""

import sys
from pathlib import Path

from scripts.systems.pythons import VERSIONS
from scripts.systems.tools import FailedError, call, expect

_INTEL, _APPLE = "x86_64", "aarch64"
_NOT_ON_INTEL = ("3.14",)  # numba has no wheel
_WHEELS_ALONE = "--only-binary=:all:"
# The oldest macOS for scripts/run.py; and for the development tools and for plain pip.
_OLDEST_FOR_PLAYING, _OLDEST_FOR_ALL = "13.0", "14.0"


def _install_uv(folder: Path) -> Path:
    if not (uv := folder / "bin" / "uv").exists():
        call(sys.executable, "-m", "venv", folder)
        call(folder / "bin" / "python", "-m", "pip", "install", _WHEELS_ALONE, "uv")
    return uv


def _resolve(uv: Path, processor: str, version: str, macos: str, *options: str) -> dict[str, str]:
    """The version of each package."""
    target = f"--python-platform={processor}-apple-darwin", f"--python-version={version}"
    command = "pip", "compile", "pyproject.toml", "--no-header", "--no-annotate"
    environment = {
        "MACOSX_DEPLOYMENT_TARGET": macos,
        "UV_CACHE_DIR": str(uv.parents[1] / "cache"),
        "UV_NATIVE_TLS": "true",  # the system's certificates
        "UV_PYTHON": sys.executable,
    }
    said = call(uv, *command, *target, *options, environment=environment)
    pins = (line.partition("==") for line in said.splitlines() if " " not in line)
    return {name: release for name, _, release in pins if release}


def _try_target(uv: Path, processor: str, version: str) -> None:
    target = f"Python {version} on {processor}"
    if processor == _INTEL and version in _NOT_ON_INTEL:
        try:
            _resolve(uv, processor, version, _OLDEST_FOR_ALL, _WHEELS_ALONE)
        except FailedError as error:
            expect("numba" in str(error), f"{target} cannot work, for want of numba")
            return
        raise FailedError(f"{target} now resolves; allow it in scripts/support/environment.py")

    found = _resolve(uv, processor, version, _OLDEST_FOR_PLAYING, "--extra=effects", _WHEELS_ALONE)
    bindings = [name for name in ("python-rtmidi", "supriya-midi") if name in found]
    named = ", ".join(f"{x} {found[x]}" for x in ("numba", "llvmlite", "numpy", *bindings))
    expect(len(bindings) == 1, f"{target} has {len(found)} wheels, with {named}")
    if processor == _INTEL:
        print(f"  skipped: pyo, which has no wheel for {target}")
    else:
        expect("pyo" in found, f"{target} has the effects")
    wheels = _resolve(uv, processor, version, _OLDEST_FOR_ALL, "--all-extras", _WHEELS_ALONE)
    newest = _resolve(uv, processor, version, _OLDEST_FOR_ALL, "--all-extras")
    compiled = ", ".join(name for name in newest if newest[name] != wheels.get(name))
    expect(not compiled, f"{target} compiles {compiled or 'nothing'} for all the extras under pip")


def check(work: Path, is_short: bool) -> None:
    uv = _install_uv(work / "uv")
    for processor in (_INTEL, _APPLE):
        for version in VERSIONS[-2:] if is_short else VERSIONS:
            _try_target(uv, processor, version)
