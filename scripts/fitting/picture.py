"""Spectrograms of real joints beside the model's."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from rtrumpet import Preset
from rtrumpet.timbre.anatomy import HOP_S
from scripts.fitting.joints import Joints
from scripts.fitting.playing import RATE_HZ, play
from scripts.fitting.recordings import levels_db

_LENGTH_S, _TOP_KHZ, _RANGE_DB = 0.7, 4.0, 60.0
_SHOWN_NOTE = 6


def draw(path: Path, joints: Joints, preset: Preset) -> None:
    figure = Figure((10, 1.6 * len(joints.clips)), layout="constrained")
    rows = figure.subplots(len(joints.clips), 2, sharex=True, sharey=True)
    for row, (name, (clip, *_)) in zip(rows, joints.clips.items(), strict=True):
        first = round((clip.notes[_SHOWN_NOTE].start_s - 0.1) * RATE_HZ)
        sounds = {
            "recorded": clip.sound,
            "model": play(clip.notes, preset, "file", name == "flutter"),
        }
        for axes, (source, sound) in zip(row, sounds.items(), strict=True):
            piece = sound[first:][: round(_LENGTH_S * RATE_HZ)]
            hz, _, power = signal.spectrogram(piece, RATE_HZ, "hann", 640, 592, 2048)
            power_db = 10 * np.log10(power[hz < 1000 * _TOP_KHZ] / power.max() + 1e-12)
            extent = (0, _LENGTH_S, 0, _TOP_KHZ)
            axes.imshow(
                power_db, "magma", aspect="auto", origin="lower", extent=extent, vmin=-_RANGE_DB
            )
            level_db = levels_db(piece)
            heights = (_TOP_KHZ * (0.97 + (level_db - level_db.max()) / 40)).clip(0)
            axes.plot(HOP_S * np.arange(len(heights)), heights, "cyan", linewidth=0.8)
            axes.set_title(f"{name.capitalize()}, {source}", fontsize=9, pad=2)
        row[0].set_ylabel("kHz")
    for axes in rows[-1]:
        axes.set_xlabel("Seconds. The line is the level, over 40 dB")
    figure.savefig(path, dpi=90)
