"""The plug-in for other systems. It plays in a Windows host under Wine; the rest are only read."""

import hashlib
import plistlib
import struct
import tempfile
from pathlib import Path

import numpy as np

from rtrumpet import Trumpet
from rtrumpet.plugin.bundles import build_bundles
from rtrumpet.plugin.targets import LV2, TARGETS, VST3
from scripts.systems.packages import install_wheels
from scripts.systems.tools import call, expect, need_packages
from scripts.systems.windows.wine import WINDOWS_WHEELS, windows_path, wine_rig

_RATE_HZ, _NOTE = 48_000, bytes([0x90, 67, 100])
_HOST = f"""
import sys
sys.path.append(sys.argv[1])
import numpy, pedalboard
plugin = pedalboard.load_plugin(sys.argv[2])
plugin.preset = "Horn"
plugin([], 0.1, {_RATE_HZ})
numpy.save(sys.argv[3], plugin([({_NOTE!r}, 0)], 1, {_RATE_HZ}))
"""
_CODE_DIRECTORY = b"\xfa\xde\x0c\x02"


def _is_signed(data: bytes) -> bool:
    """Whether a Mach-O file's signature has the right hash of each page."""
    if (start := data.rfind(_CODE_DIRECTORY)) < 0:
        return False
    first, _, _, pages, end, size, _, _, bits = struct.unpack_from(">5I4B", data, start + 16)
    hashes = (hashlib.sha256(data[:end][n << bits : n + 1 << bits]).digest() for n in range(pages))
    return b"".join(hashes) == data[start + first :][: pages * size]


def _check_macos(name: str, bundle: Path) -> None:
    facts = plistlib.loads((bundle / "Contents/Info.plist").read_bytes())
    library = bundle / "Contents/MacOS" / facts["CFBundleExecutable"]
    names = call(
        "llvm-nm", "--extern-only", "--defined-only", "--just-symbol-name", library
    ).split()
    wanted = {"_GetPluginFactory", "_bundleEntry", "_bundleExit", "_lv2_descriptor"}
    expect({x for x in names if not x.startswith("__")} == wanted, f"{name} exports its four names")
    if name.endswith("arm64"):  # where no unsigned code may run
        expect(_is_signed(library.read_bytes()), f"{name} has a valid ad hoc signature")


def _check_windows(work: Path, bundle: Path) -> None:
    host = install_wheels(work / "host", *WINDOWS_WHEELS, "--no-deps", "pedalboard")
    library = bundle / "Contents" / TARGETS["windows-x86_64"].vst3_library
    with tempfile.TemporaryDirectory() as scratch:
        (rig := work.with_name("windows")).mkdir(exist_ok=True)
        with wine_rig(rig, Path(scratch), {}) as wine:
            paths = host, library, Path(scratch, "sound.npy")
            wine.call(*wine.python, "-c", _HOST, *map(windows_path, paths))
        sound = np.load(paths[-1]).T
    (trumpet := Trumpet("horn")).send_midi(_NOTE)
    wanted = trumpet.process_stereo(len(sound))
    error_db = 20 * np.log10(max((sound - wanted).std() / wanted.std(), 1e-15))
    expect(error_db < -80, f"in pedalboard under Wine it is within {error_db:.0f} dB of the engine")


def check(work: Path, is_short: bool) -> None:
    need_packages("llvm")
    for name in ("windows-x86_64", "macos-arm64", "macos-x86_64", "linux-arm64")[
        : 1 if is_short else None
    ]:
        presets = build_bundles([work / name / VST3, work / name / LV2], TARGETS[name])
        expect(presets, f"{name} links, with {presets} presets")
        if name.startswith("windows"):
            _check_windows(work, work / name / VST3)
        elif name.startswith("macos"):
            _check_macos(name, work / name / VST3)
