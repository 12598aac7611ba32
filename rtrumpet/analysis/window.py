"""The Blackman-Harris window and its tabulated responses (D'haes 2004, section 6.4).

Time is in window lengths from the centre and frequency in bins, which are cycles per window
length. One table then serves windows of every length, whole or not.
"""

import functools
from typing import TypeVar

import numpy as np

from rtrumpet.native.compiler import Floats, kernel

LOBE_BINS = 4.0  # beyond it the window's response W is under -92 dB
SQUARED_LOBE_BINS = 8.0  # the same for Y, the response of the window's square
# The table's rows: each response, and its derivatives by frequency.
W, W_SLOPE, W_CURVATURE, Y, Y_CURVATURE = range(5)
_STEPS_PER_BIN = 256
_REACH_BINS = 9
_QUADRATURE_NODES = 48

Cosine = TypeVar("Cosine", float, Floats)
_POWERS_AND_DERIVATIVES = (1, 0), (1, 1), (1, 2), (2, 0), (2, 2)
TABLE_SHAPE = len(_POWERS_AND_DERIVATIVES), 2 * _REACH_BINS * _STEPS_PER_BIN + 1


def blackman_harris(cosine: Cosine) -> Cosine:
    """The four-term window at time t, given cos(2 pi t)."""
    square = cosine * cosine
    second, third = 2 * square - 1, (4 * square - 3) * cosine
    return 0.35875 + 0.48829 * cosine + 0.14128 * second + 0.01168 * third


window_at = kernel(blackman_harris)


@functools.cache
def response_table() -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    angles = np.pi * nodes
    window = blackman_harris(np.cos(angles))
    bins = np.linspace(-_REACH_BINS, _REACH_BINS, TABLE_SHAPE[1])
    phasors = np.exp(1j * np.outer(bins, angles))
    return np.array(
        [
            (phasors * (1j * angles) ** derivative * window**power * weights / 2).real.sum(axis=1)
            for power, derivative in _POWERS_AND_DERIVATIVES
        ]
    )


@kernel
def response(table: Floats, row: int, offset_bins: float) -> float:
    if not abs(offset_bins) < SQUARED_LOBE_BINS:
        return 0.0
    position = (offset_bins + _REACH_BINS) * _STEPS_PER_BIN
    index = np.uint32(position)  # unsigned, to spare the check for a negative index
    below, above = table[row, index], table[row, index + np.uint32(1)]
    return float(below + (position - index) * (above - below))
