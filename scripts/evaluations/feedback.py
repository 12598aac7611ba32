"""A singer beside a simulated loudspeaker, against the same with headphones.

python -m scripts.evaluations.feedback SOUND...

The first seconds of each sound are sung, and followed by a rest.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from rtrumpet import load_preset
from rtrumpet.analysis.pitch import track_pitch
from rtrumpet.estimation.lookup.index import new_lookup
from rtrumpet.files.sound.audio_file import read_audio
from rtrumpet.native.compiler import Floats
from scripts.support.stage import RATE_HZ, Stage, perform

_SINGING_S, _REST_S, _RMS = 5.0, 1.5, 0.05
_HOP_S, _PLAYING_DB, _RINGING_DB = 0.01, 20.0, 30.0
_UNITY_DB = 6.0  # the coupling for a loop gain of 0 dB, as the trumpet starts so far below
_STAGES = {
    "0 dB": Stage(_UNITY_DB),
    "0 dB, swaying 5 cm, clock 100 ppm off": Stage(_UNITY_DB, sway_m=0.05, drift_ppm=100),
    "0 dB, as much reverberation as direct sound": Stage(_UNITY_DB, 0.06, 0.8, 0, drift_ppm=-100),
    "+12 dB": Stage(_UNITY_DB + 12),
}


def _measured(sound: Floats) -> tuple[Floats, Floats]:
    powers = ndimage.uniform_filter1d(sound**2, round(4 * _HOP_S * RATE_HZ))
    levels_db = 10 * np.log10(abs(powers[:: round(_HOP_S * RATE_HZ)]) + 1e-14)
    return levels_db, track_pitch(sound, RATE_HZ, _HOP_S).frequencies_hz[: len(levels_db)]


def _compared(sound: Floats, alone: Floats) -> list[float]:
    (levels_db, pitches_hz), (alone_db, alone_hz) = _measured(sound), _measured(alone)
    is_playing = alone_db > alone_db.max() - _PLAYING_DB
    ends = [np.flatnonzero(x > alone_db.max() - _RINGING_DB)[-1] for x in (levels_db, alone_db)]
    return [
        100 * np.mean(abs(np.log2(pitches_hz / alone_hz))[is_playing] < 50 / 1200),
        levels_db.max() - alone_db.max(),
        np.median((levels_db - alone_db)[is_playing]),
        1000 * _HOP_S * (ends[0] - ends[1]),
    ]


def main() -> None:
    lookup = new_lookup(preset := load_preset("default"))
    print("| Sound | Loop | Canceller | In tune, % | Peak, dB | Median level, dB | Rings for, ms |")
    for path in map(Path, sys.argv[1:]):
        sound, rate_hz = read_audio(path)
        sound = signal.resample_poly(sound[: round(_SINGING_S * rate_hz)], RATE_HZ, rate_hz)
        voice = np.pad(_RMS * sound / sound.std(), (0, round(_REST_S * RATE_HZ))).astype(np.float32)
        alone = perform(voice, Stage(-np.inf), preset, lookup)
        for name, is_cancelling in [("0 dB", False), *((name, True) for name in _STAGES)]:
            played = perform(voice, _STAGES[name], preset, lookup, is_cancelling)
            cells = " | ".join(f"{value:.0f}" for value in _compared(played, alone))
            print(f"| {path.stem} | {name} | {'on' if is_cancelling else 'off'} | {cells} |")


if __name__ == "__main__":
    main()
