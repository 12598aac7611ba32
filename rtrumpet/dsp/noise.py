"""White noise that repeats from run to run."""

import zlib

from rtrumpet.dsp.compiler import Record, kernel


class Noise(Record):
    state: int


def seed(noise: Noise, number: int, stream: int) -> None:
    """Streams of one seed are unrelated."""
    noise.state = zlib.crc32(f"{number} {stream}".encode())


@kernel
def white(noise: Noise) -> float:
    """Uniform from -1 to 1, by a 32-bit linear congruential generator."""
    noise.state = (noise.state * 1664525 + 1013904223) & 0xFFFFFFFF
    return noise.state / 2147483648.0 - 1.0
