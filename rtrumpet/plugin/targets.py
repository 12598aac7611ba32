"""The systems that a plug-in can be built for, and where their DAWs look for one."""

import os
import platform
import sys
from pathlib import Path
from typing import NamedTuple

from rtrumpet.effects.vst3 import plugin_folders
from rtrumpet.errors import RtrumpetError, suggest


class Target(NamedTuple):
    triple: str  # as the compiler names it
    vst3_pattern: str  # of the library, within the bundle's `Contents`
    library_suffix: str

    def vst3_library(self, name: str) -> str:
        return self.vst3_pattern.format(name)

    def lv2_library(self, name: str) -> str:
        return name + self.library_suffix

    @property
    def processors(self) -> dict[str, str]:
        """The code for each is built in, and one is chosen as the plug-in runs."""
        if self.triple.startswith("x86_64"):
            return {"basic": "x86_64_v2", "avx2": "x86_64_v3"}
        return {"basic": "baseline"}


TARGETS = {
    "linux-x86_64": Target("x86_64-linux-gnu.2.28", "x86_64-linux/{}.so", ".so"),
    "linux-arm64": Target("aarch64-linux-gnu.2.28", "aarch64-linux/{}.so", ".so"),
    "macos-x86_64": Target("x86_64-macos.11.0", "MacOS/{}", ".dylib"),
    "macos-arm64": Target("aarch64-macos.11.0", "MacOS/{}", ".dylib"),
    "windows-x86_64": Target("x86_64-windows-gnu", "x86_64-win/{}.vst3", ".dll"),
}
INSTRUMENT_NAME, FOLLOWER_NAME = "rtrumpet", "rtrumpet-follow"


def find_target(name: str | None) -> Target:
    """None is this machine."""
    system = {"darwin": "macos", "win32": "windows"}.get(sys.platform, sys.platform)
    machine = platform.machine().lower()
    name = name or f"{system}-{ {'amd64': 'x86_64', 'aarch64': 'arm64'}.get(machine, machine) }"
    if name not in TARGETS:
        raise RtrumpetError(f"cannot build a plug-in for {name!r:.60}; {suggest(name, TARGETS)}")
    return TARGETS[name]


def bundles_in(vst3_folder: Path, lv2_folder: Path) -> list[Path]:
    return [
        bundle
        for name in (INSTRUMENT_NAME, FOLLOWER_NAME)
        for bundle in (vst3_folder / f"{name}.vst3", lv2_folder / f"{name}.lv2")
    ]


def installed_bundles() -> list[Path]:
    """In the user's own folders, which need no administrator."""
    lv2 = Path.home() / ("Library/Audio/Plug-Ins/LV2" if sys.platform == "darwin" else ".lv2")
    if sys.platform == "win32":
        lv2 = Path(os.environ.get("APPDATA", Path.home() / "AppData/Roaming"), "LV2")
    return bundles_in(plugin_folders("vst3")[0], lv2)
