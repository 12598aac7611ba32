"""A spectrogram for a picture, of a sound that is never held whole."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from rtrumpet.native.compiler import Floats, Samples

COLUMNS = 1600
RANGE_DB = 80
_WINDOW_S = 0.025


class Sound(NamedTuple):
    blocks: Iterable[Samples]
    rate_hz: int


def spectrogram_db(sound: Sound, duration_s: float) -> Floats:
    """[frequency, time]. A sinusoid reads its own peak amplitude."""
    size = round(_WINDOW_S * sound.rate_hz)
    starts = np.rint(np.linspace(0, duration_s * sound.rate_hz, COLUMNS)).astype(int)
    powers, window = np.zeros((COLUMNS, size + 1)), np.blackman(size)
    kept, offset, column = np.zeros(size // 2), 0, 0
    for block in sound.blocks:
        kept = np.concatenate([kept, block])
        while column < COLUMNS and starts[column] + size <= offset + len(kept):
            piece = kept[starts[column] - offset :][:size]
            powers[column] = abs(np.fft.rfft(piece * window, 2 * size) * 2 / window.sum()) ** 2
            column += 1
        offset, kept = offset + max(len(kept) - size, 0), kept[-size:]
    return np.asarray(10 * np.log10(powers.T + 1e-20))


def show_spectrogram(
    axes: Any, sound: Sound, duration_s: float, top_db: float | None = None
) -> Any:
    """Draw it on matplotlib axes, and return the image."""
    levels_db = spectrogram_db(sound, duration_s)
    top_db = levels_db.max() if top_db is None else top_db
    style = {"origin": "lower", "aspect": "auto", "cmap": "magma"}
    extent = (0, duration_s, 0, sound.rate_hz / 2)
    return axes.imshow(levels_db, extent=extent, vmin=top_db - RANGE_DB, vmax=top_db, **style)
