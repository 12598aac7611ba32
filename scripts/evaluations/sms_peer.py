"""sms-tools' sine model on one sound, for `partials.py`. It needs numpy 1, so runs apart.

sms_peer.py SOUND.npy RATE PARTIALS RESULTS.npz
"""

import sys
import time

import numpy as np
from scipy.signal import get_window
from smstools.models import sineModel

WINDOWS_S = (0.016, 0.032, 0.064)
HOP_S = 0.003
THRESHOLD_DB = -90
MOST_TRACKS = 150  # its own limit cuts tracks by their place, however strong they are


def main() -> None:
    sound, rate_hz, count = np.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    hop = 2 ** round(np.log2(HOP_S * rate_hz))
    tones, values, spent_s = [], [], []
    for window_s in WINDOWS_S:
        window = get_window("blackman", round(window_s * rate_hz) | 1, fftbins=False)
        size, started_s = 2 << len(window).bit_length(), time.process_time()
        tracks = sineModel.sineModelAnal(
            sound, rate_hz, window, size, hop, THRESHOLD_DB, MOST_TRACKS
        )
        spent_s.append(time.process_time() - started_s)
        weakest = np.argsort(np.where(tracks[0] > 0, -tracks[1], np.inf), axis=1)[:, count:]
        np.put_along_axis(tracks[0], weakest, 0, axis=1)
        tone = sineModel.sineModelSynth(*tracks, 4 * hop, hop, rate_hz)
        tones.append(np.pad(tone, (0, len(sound)))[: len(sound)])
        values.append(3 * np.count_nonzero(tracks[0]))
    np.savez(sys.argv[4], tones=tones, values=values, spent_s=spent_s)


if __name__ == "__main__":
    main()
