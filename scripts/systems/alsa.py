"""ALSA's sequencer and a loop-back sound card, on Debian's kernel in a virtual machine."""

import os
import platform
import sys
from pathlib import Path

from scripts.systems.alsa_rig import MODULES
from scripts.systems.packages import install_wheels, requirements
from scripts.systems.tools import SkippedError, call, need_packages
from scripts.systems.virtual_machine import PROCESSOR, guest_packages, run_in_guest

_PATIENCE_S = 3600
_BINDINGS = {"python-rtmidi": "rtmidi", "supriya-midi": "supriya_midi"}  # with their modules
_COMPILE = """
import sys, rtrumpet
from rtrumpet.devices.audio.discovery import AudioDevice
from rtrumpet.devices.clock import Clock, now_s
from rtrumpet.estimation.options import Options
from rtrumpet.live.callback import compiled_callback
from rtrumpet.live.follower import LiveFollower

rtrumpet.Trumpet()
compiled_callback()
now_s(Clock.zeroed())
if "--short" not in sys.argv:
    microphone = AudioDevice(0, "", "", 1, 48_000, 0.0, False, "input")
    LiveFollower(rtrumpet.load_preset("default"), Options(), microphone, None)
"""


def _with_one_binding(work: Path, package: str) -> Path:
    """A folder for PYTHONPATH that has this binding of RtMidi, and hides the other."""
    either = [*requirements({"python_version": "3.12"}), *requirements({"python_version": "3.13"})]
    requirement = next(line for line in either if line.startswith(package))
    folder = install_wheels(work / "bindings" / _BINDINGS[package], requirement)
    others = [module for name, module in _BINDINGS.items() if name != package]
    (folder / "sitecustomize.py").write_text(
        f"import sys\nsys.modules.update(dict.fromkeys({others}))\n"
    )
    return folder


def check(work: Path, is_short: bool) -> None:
    """The short form leaves out `follow`."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        raise SkippedError("it needs Linux on x86, whose programs the guest runs")
    need_packages("libportaudio2")
    root = guest_packages(work, "alsa-utils")
    # The host compiles for the guest's processor, which would be very slow at that.
    settings = {
        "RTRUMPET_CACHE": str(work / "cache"),
        "NUMBA_CPU_NAME": PROCESSOR.lower(),
        "NUMBA_CPU_FEATURES": "",
    }
    packages = list(_BINDINGS)
    if sys.version_info >= (3, 13):
        print("  not tried: python-rtmidi, which has no wheel for this Python")
        packages.remove("python-rtmidi")
    bindings = [_with_one_binding(work, package) for package in packages]
    form = ["--short"] * is_short
    call(sys.executable, "-c", _COMPILE, *form, environment=settings)
    settings["PATH"] = f"{root}/usr/bin:{os.defpath}"
    command = (
        *("env", *(f"{name}={value}" for name, value in settings.items())),
        *(sys.executable, "-m", "scripts.systems.alsa_guest", *form, *map(str, bindings)),
    )
    print(run_in_guest(command, root, MODULES, work, _PATIENCE_S), end="", flush=True)
