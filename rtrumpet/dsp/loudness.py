"""How loud a whole sound is, after ITU-R BS.1770: K-weighted, and gated to leave out rests."""

import math

import numpy as np

from rtrumpet.native.compiler import Floats, Samples

_SHELF_HZ, _SHELF_Q, _SHELF_GAIN = 1682.0, 0.707, 10 ** (4 / 20)
_RUMBLE_HZ, _RUMBLE_Q = 38.1, 0.5
_HOP_S, _HOPS_IN_BLOCK = 0.1, 4
_OFFSET_DB = -0.691  # takes out the weighting's gain at 1 kHz
_SILENT_POWER = 1e-12
# Of the loudest block. It is the standard's -70 LUFS at a usual level, and no gain moves it.
_REST_SHARE = 1e-5
_GATE_SHARE = 0.1  # of the mean power


def _k_weights(frequencies_hz: Floats) -> Floats:
    s = 1j * frequencies_hz / _SHELF_HZ
    shelf = (_SHELF_GAIN * s**2 + _SHELF_GAIN**0.5 * s / _SHELF_Q + 1) / (s**2 + s / _SHELF_Q + 1)
    s = 1j * frequencies_hz / _RUMBLE_HZ
    return np.asarray(abs(shelf * s**2 / (s**2 + s / _RUMBLE_Q + 1)))


def loudness_lufs(sound: Samples, rate_hz: int) -> float:
    """The loudness of a sound as `[frame, channel]`. Silence gives minus infinity."""
    hop = round(_HOP_S * rate_hz)
    hops = max(math.ceil(len(sound) / hop), _HOPS_IN_BLOCK)
    size = 1 << (hops * hop).bit_length()
    weights = _k_weights(np.linspace(0, rate_hz / 2, size // 2 + 1))
    weighted = np.fft.irfft(np.fft.rfft(sound.T, size) * weights)[:, : hops * hop]
    powers = np.sum(weighted**2, axis=0).reshape(hops, hop).mean(axis=1)
    blocks = np.convolve(powers, np.full(_HOPS_IN_BLOCK, 1 / _HOPS_IN_BLOCK), "valid")
    if not len(blocks := blocks[blocks > max(_REST_SHARE * blocks.max(), _SILENT_POWER)]):
        return -math.inf
    return _OFFSET_DB + 10 * math.log10(blocks[blocks > _GATE_SHARE * blocks.mean()].mean())
