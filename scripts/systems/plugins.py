"""The plug-ins' archives: played under Wine and QEMU, and for macOS only read.

If RTRUMPET_VST3_VALIDATOR names Steinberg's validator, the bundles for Linux must pass it too.
"""

import os
import plistlib
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from rtrumpet import Trumpet, load_preset
from rtrumpet.estimation.lookup.index import new_lookup
from rtrumpet.estimation.options import Options
from rtrumpet.native.compiler import Samples
from rtrumpet.plugin.archives import write_archives
from rtrumpet.plugin.library import SHELLS, run_compiler
from rtrumpet.plugin.targets import FOLLOWER_NAME, INSTRUMENT_NAME, RELEASED, TARGETS
from rtrumpet.rendering.follow import follow_blocks
from scripts.support import editor_host
from scripts.support.screen import FIRST_KNOB, GOOD, NEXT_PRESET, Screen, virtual_screen, wait_for
from scripts.systems.packages import install_wheels
from scripts.systems.seals import check_seals
from scripts.systems.tools import call, expect, need_packages
from scripts.systems.windows.wine import WINDOWS_WHEELS, Wine, windows_path, wine_rig

_NAMES, _OPENINGS = (INSTRUMENT_NAME, FOLLOWER_NAME), 100
_RATE_HZ, _NOTE = 48_000, bytes([0x90, 67, 100])
_TIMES_S = np.arange(_RATE_HZ) / _RATE_HZ
_SUNG = (0.1 * (_TIMES_S > 0.1) * np.sin(2 * np.pi * 330 * _TIMES_S) ** 3).astype(np.float32)
_HOST = f"""
import sys
sys.path.append(sys.argv[1])
import numpy, pedalboard
instrument, follower = map(pedalboard.load_plugin, sys.argv[2:4])
instrument.preset, instrument.seed, follower.seed = "Horn", 0, 0
instrument([], 0.1, {_RATE_HZ})
played = instrument([({_NOTE!r}, 0)], 1, {_RATE_HZ})
followed = follower(numpy.load(sys.argv[4])[None], {_RATE_HZ})
late = numpy.zeros(follower.reported_latency_samples)  # which pedalboard has taken away
numpy.save(sys.argv[4], [*played, numpy.append(late, followed)[:{_RATE_HZ}]])
"""
_EMULATORS = {
    "linux-arm64": ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"),
    "linux-x86_64": ("qemu-x86_64", "-cpu", "Nehalem"),  # of 2008, without AVX
}


def _unpacked(work: Path, name: str) -> Path:
    """Whatever follows uses only what a user would download."""
    archive, _ = write_archives(work, [name])
    shutil.rmtree(folder := archive.with_suffix(""), ignore_errors=True)
    call("unzip", "-q", archive, "-d", work)
    for place in (work, folder):
        call("sha256sum", "--check", "SHA256SUMS", folder=place)
    pages = {path.name for path in folder.glob("*.txt")}
    expect({"INSTALL.txt", "LICENSE.txt"} <= pages, f"{archive.name} is whole")
    return folder


def _check_macos(work: Path, folder: Path) -> None:
    need_packages("llvm")
    wanted = {"_GetPluginFactory", "_bundleEntry", "_bundleExit", "_lv2_descriptor"}
    for name in _NAMES:
        facts = plistlib.loads((folder / f"{name}.vst3/Contents/Info.plist").read_bytes())
        library = folder / f"{name}.vst3/Contents/MacOS" / facts["CFBundleExecutable"]
        for processor in ("x86_64", "arm64"):
            options = "--extern-only", "--defined-only", "--just-symbol-name", f"--arch={processor}"
            names = {x for x in call("llvm-nm", *options, library).split() if x[:2] != "__"}
            expect(names == wanted, f"{name} for {processor} exports its four names")
        check_seals(work, folder / f"{name}.vst3", folder / f"{name}.lv2/{name}.dylib")


def _expect_like_the_engine(where: str, preset: str, played: Samples, followed: Samples) -> None:
    """`played` has a row for each channel. The follower always plays the default preset."""
    (trumpet := Trumpet(preset)).send_midi(_NOTE)
    default = load_preset()
    answer = follow_blocks([_SUNG], _RATE_HZ, default, new_lookup(default), Options(), _RATE_HZ)
    for name, sound, wanted in (
        (INSTRUMENT_NAME, played, trumpet.process_stereo(_RATE_HZ).T[: len(played)]),
        (FOLLOWER_NAME, followed, np.concatenate(list(answer))[:_RATE_HZ, 0]),
    ):
        error_db = 20 * np.log10(max((sound - wanted).std() / wanted.std(), 1e-15))
        expect(error_db < -80, f"{where}, {name} is within {error_db:.0f} dB of the engine")


def _check_window(wine: Wine, screen: Screen, host: Path, library: Path) -> None:
    """The last screenshot is left beside the host."""
    script = windows_path(Path(editor_host.__file__))
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = *wine.python, script, windows_path(library), str(_OPENINGS)
    environment = {**os.environ, **wine.environment, "PYTHONPATH": windows_path(host)}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as run:
        assert run.stdout
        has_opened = "the last opening\n" in run.stdout
        expect(has_opened, f"{library.stem} opens its window {_OPENINGS} times")
        wait_for(screen.find_window, "the window")
        wait_for(lambda: screen.where(GOOD).any(), "a note in tune")
        screen.drag(FIRST_KNOB, -20)
        screen.click(NEXT_PRESET)
        wait_for(lambda: screen.chosen_row() == 1, "the next preset")
        screen.picture().save(host.with_name(f"{library.stem}.png"))
        state = run.communicate()[0].splitlines()
    wanted = {"preset 1000000 trumpet-c", "level -7200000"}
    expect(wanted < set(state), "its tuner shows the note, and a drag and a click reach the state")


def _check_windows(work: Path, folder: Path) -> None:
    host = install_wheels(work / "host", *WINDOWS_WHEELS, "--no-deps", "pedalboard")
    target, rig = TARGETS["windows-x86_64"], work.with_name("windows")
    libraries = [folder / f"{name}.vst3/Contents" / target.vst3_library(name) for name in _NAMES]
    rig.mkdir(exist_ok=True)
    need_packages("xvfb", "openbox", "xdotool")
    with (
        tempfile.TemporaryDirectory() as scratch,
        virtual_screen() as screen,
        wine_rig(rig, Path(scratch), {"DISPLAY": screen.display}) as wine,
    ):
        np.save(sounds := Path(scratch, "sounds.npy"), _SUNG)
        wine.call(*wine.python, "-c", _HOST, *map(windows_path, (host, *libraries, sounds)))
        heard = np.load(sounds)
        _expect_like_the_engine("in pedalboard under Wine", "horn", heard[:2], heard[2])
        for library in libraries:
            _check_window(wine, screen, host, library)


def _check_emulated(system: str, folder: Path) -> None:
    need_packages("qemu-user", "libc6-arm64-cross")
    target, source = TARGETS[system], str(Path(__file__).with_name("lv2_host.c"))
    run_compiler(folder, target, "-std=c23", "-mcpu=baseline", f"-I{SHELLS}", source, "-o", "host")
    sounds = []
    for name in _NAMES:
        _SUNG.tofile(file := folder / "sound.raw")
        call(*_EMULATORS[system], folder / "host", folder / f"{name}.lv2/{name}.so", file)
        sounds.append(np.fromfile(file, np.float32))
    _expect_like_the_engine(f"for {system} under QEMU", "default", sounds[0][None], sounds[1])


def _validate(folder: Path) -> None:
    if not (validator := os.environ.get("RTRUMPET_VST3_VALIDATOR")):
        print("  skipped: Steinberg's validator, as RTRUMPET_VST3_VALIDATOR is not set")
        return
    for name in _NAMES:
        report = call(validator, folder / f"{name}.vst3")
        result = next(x for x in report.splitlines() if x.startswith("Result"))
        expect(" 0 tests failed" in result, f"{name} passes the validator ({result})")


def check(work: Path, is_short: bool) -> None:
    need_packages("unzip")
    for system in RELEASED if is_short else (*RELEASED, "linux-arm64"):
        folder = _unpacked(work, system)
        if system == "macos":
            _check_macos(work, folder)
        elif system.startswith("windows"):
            _check_windows(work, folder)
        else:
            _check_emulated(system, folder)
        if system == "linux-x86_64":
            _validate(folder)
