"""A Wine prefix, and a copy of the checkout with a Windows virtual environment in it."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from scripts.support.environment import ROOT
from scripts.systems.packages import requirements
from scripts.systems.tools import call, conda_python, need_packages

_VERSION = "3.12"
WINDOWS_WHEELS = "--platform=win_amd64", f"--python-version={_VERSION}", "--only-binary=:all:"
_MARKERS = {
    "os_name": "nt",
    "sys_platform": "win32",
    "platform_system": "Windows",
    "platform_machine": "AMD64",
    "python_version": _VERSION,
    "python_full_version": f"{_VERSION}.0",
}
# Wine 8 crashes in all three. `platform`, pyo and `shutil` reach for them, and can do without.
_AT_STARTUP = (
    'import sys, _winapi; sys.modules["_wmi"] = sys.modules["_tkinter"] = None; '
    'vars(_winapi).pop("CopyFile2", None)'
)
# numpy needs Microsoft's own C runtime. The others would download, write menus or wait.
_OVERRIDES = "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe,winedbg.exe=d"


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


@dataclass(frozen=True)
class Wine:
    checkout: Path
    scratch: Path
    environment: Mapping[str, str]

    @property
    def python(self) -> tuple[str, str]:
        return "wine", str(self.checkout / ".venv" / "Scripts" / "python.exe")

    def call(self, *command: str | Path) -> str:
        return call(*command, environment=self.environment, folder=self.checkout, patience_s=3600)

    def rtrumpet(self, *arguments: str) -> str:
        return self.call(*self.python, "-m", "rtrumpet", *arguments)


def _copy_checkout(target: Path) -> None:
    """A copy, because the project's scripts would take its Linux `.venv` for a broken one."""
    for entry in target.glob("*"):
        if entry.name != ".venv":
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    listing = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    for name in listing.split("\0"):
        if (ROOT / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, target / name)


def _make_environment(wine: Wine, base: Path) -> None:
    folder, wanted = wine.checkout / ".venv", ["pip", *requirements(_MARKERS, "effects")]
    stamp, site = folder / "requirements.txt", folder / "Lib" / "site-packages"
    if stamp.exists() and stamp.read_text().split() == wanted:
        return
    wine.call("wine", base / "python.exe", "-m", "venv", "--clear", "--without-pip", ".venv")
    call(
        sys.executable, "-m", "pip", "install", "--no-compile", *WINDOWS_WHEELS, "-t", site, *wanted
    )
    (site / "wine.pth").write_text(_AT_STARTUP)
    stamp.write_text("\n".join(wanted))


@contextmanager
def wine_rig(work: Path, scratch: Path, devices: Mapping[str, str]) -> Iterator[Wine]:
    """`devices` names the sound server or the display. Wine's desktop keeps the first display."""
    need_packages("wine", "wine64")
    base, prefix = conda_python(work / "python", _VERSION, "win-64"), work / "prefix"
    environment = {
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": _OVERRIDES,
        "WINEPATH": ";".join(map(windows_path, (base, base / "Library" / "bin"))),
        "DISPLAY": "",
        "LC_ALL": "C.UTF-8",
        "RTRUMPET_CACHE": windows_path(work / "cache"),
        "RTRUMPET_CONFIG": windows_path(scratch / "config"),
        "RTRUMPET_TAKES": windows_path(scratch / "takes"),
        **devices,
    }
    wine = Wine(work / "checkout", scratch, environment)
    _copy_checkout(wine.checkout)
    prefix.mkdir(exist_ok=True)
    # Started apart, or they would keep the pipes of the first command open.
    _unheard(wine, "wineserver", "--persistent")
    try:
        _unheard(wine, "wine", "winecfg", "-v", "win10")
        _make_environment(wine, base)
        yield wine
    finally:
        _unheard(wine, "wineserver", "--kill")  # only the programs of this prefix


def _unheard(wine: Wine, *command: str) -> None:
    nowhere = subprocess.DEVNULL
    environment = {**os.environ, **wine.environment}
    subprocess.run(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)
