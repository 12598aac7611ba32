"""Chains, test signals, and a package of effects that is installed by being on the path."""

import ctypes.util
import importlib.util
from pathlib import Path

import numpy as np
import pytest
from listening import RATE

from rtrumpet.effects.hosting.offline import with_effects
from rtrumpet.effects.settings import EffectsSettings

LATENCY = 800  # live, which is two of the blocks that `drive` serves
HALL = "https://github.com/michaelwillis/dragonfly-reverb"
needs_pyo = pytest.mark.skipif(not importlib.util.find_spec("pyo"), reason="needs pyo")
needs_dragonfly = pytest.mark.skipif(
    not (ctypes.util.find_library("lilv-0") and any(Path("/usr/lib/lv2").glob("Dragonfly*"))),
    reason="needs liblilv-0-0 and dragonfly-reverb-lv2",
)
_PACKAGE = """
import os, rtrumpet

class Left(rtrumpet.Effect):
    def __init__(self, gain=1.0, breaks_by=""):
        self.gain, self.breaks_by = gain, breaks_by
        print("some plug-ins chatter", flush=True)

    def process(self, block):
        if self.breaks_by == "exit":
            os._exit(3)
        return block * [float("nan") if self.breaks_by == "nan" else self.gain, 0]
"""


def install_left(folder, monkeypatch):
    (folder / "left_effect.py").write_text(_PACKAGE)
    (record := folder / "left_effect-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: left-effect\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[rtrumpet.effects]\nleft = left_effect:Left\n")
    monkeypatch.syspath_prepend(folder)


def hide_pyo(folder, monkeypatch):
    (folder / "pyo.py").write_text("raise ImportError")
    monkeypatch.syspath_prepend(folder)


def effect(kind, **options):
    return {"type": kind, **options}


def chain(*entries, dry=0, wet=1, **others):
    return EffectsSettings.from_table({"dry": dry, "wet": wet, "chain": list(entries), **others})


def offline(sound, effects, rate=RATE, pieces=3):
    return np.concatenate(
        list(with_effects(np.array_split(np.column_stack([sound, sound]), pieces), effects, rate))
    )


def sine(hz, duration_s, peak=0.1):
    return (peak * np.sin(2 * np.pi * hz * np.arange(round(duration_s * RATE)) / RATE)).astype("f4")


def noise(duration_s):
    return np.random.default_rng(0).normal(0, 0.03, round(duration_s * RATE)).astype("f4")
