#!/usr/bin/env python3
"""How many of a recording's labelled frames `follow` and `resynth` play within 50 cents.

    python -m scripts.evaluations.following SOUND LABELS.csv

The labels are rows of seconds and hertz, with 0 where there is no pitch. Octaves do not count.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from rtrumpet.analysis.pitch import track_pitch
from rtrumpet.files.sound.audio_file import read_audio

HOP_S = 0.002
LONGEST_LAG_S = 0.03
ROUGHEST = 0.3


def main() -> None:
    sound, labels = sys.argv[1], np.loadtxt(sys.argv[2], delimiter=",")
    times_s, labels_hz = labels[labels[:, 1] > 0].T
    for command in ("follow", "resynth"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "answer.wav"
            subprocess.run(
                [sys.executable, "-m", "rtrumpet", command, sound, "-o", path], check=True
            )
            track = track_pitch(*read_audio(path), HOP_S, lowest_hz=140)
        played_hz = np.where(track.aperiodicities < ROUGHEST, track.frequencies_hz, np.nan)
        lags_s = np.arange(0, LONGEST_LAG_S, HOP_S)
        frames = np.rint((times_s + lags_s[:, None]) / HOP_S).astype(int)
        octaves = np.log2(played_hz[frames] / labels_hz)
        is_hit = abs(octaves - np.rint(octaves)) < 50 / 1200
        shares = is_hit.mean(axis=1)
        best = shares.argmax()
        shifts = np.rint(octaves[best, is_hit[best]])
        print(
            f"{command}: {shares[best]:.1%} after a lag of {1000 * lags_s[best]:.0f} ms, "
            f"{shares[0]:.1%} with none; {np.mean(shifts == np.median(shifts)):.1%} in one octave"
        )


if __name__ == "__main__":
    main()
