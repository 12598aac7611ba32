"""A Fourier transform that works in place, so that kernels can call it."""

import numpy as np

from rtrumpet.native.compiler import Complexes, entry_point, kernel


@kernel
def fft_size(samples: float) -> int:
    """The smallest power of two that holds so many samples."""
    size = 2
    while size < samples:
        size *= 2
    return size


def twiddles_for(size: int) -> Complexes:
    """The roots of unity for this size and all smaller ones, stage after stage."""
    twiddles = np.ones(size, np.complex128)
    for stage in range(size.bit_length() - 1):
        half = 1 << stage
        twiddles[half : 2 * half] = np.exp(-1j * np.pi * np.arange(half) / half)
    return twiddles


@entry_point(nogil=True)
def fft(values: Complexes, size: int, twiddles: Complexes) -> None:
    """Transform the first `size` values. A second transform reverses time and scales by `size`."""
    mirrored = 0
    for index in range(1, size):
        bit = size >> 1
        while mirrored & bit:
            mirrored ^= bit
            bit >>= 1
        mirrored |= bit
        if index < mirrored:
            values[index], values[mirrored] = values[mirrored], values[index]

    half = 1
    while half < size:
        roots = twiddles[half:]
        for start in range(0, size, 2 * half):
            evens, odds = values[start:], values[start + half :]
            for index in range(half):
                even, odd = evens[index], odds[index] * roots[index]
                evens[index], odds[index] = even + odd, even - odd
        half *= 2
