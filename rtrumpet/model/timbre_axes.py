"""The B-spline axes of the model (Hahn 2015, chapter 8). Stored weights depend on these knots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtrumpet.dsp.pitch import mel_from_hz
from rtrumpet.native.compiler import Floats


class Axis(NamedTuple):
    knots: tuple[float, ...]
    degree: int

    @property
    def size(self) -> int:
        return len(self.knots) - 1 + self.degree

    def grid(self, points: int) -> Floats:
        return np.linspace(self.knots[0], self.knots[-1], points)

    def basis(self, values: ArrayLike, derivative: int = 0) -> Floats:
        """A row for each value. Past its ends the axis holds still."""
        from scipy.interpolate import BSpline

        low, high = self.knots[0], self.knots[-1]
        knots = [low] * self.degree + list(self.knots) + [high] * self.degree
        splines = BSpline(knots, np.eye(self.size), self.degree)
        return np.asarray(splines(np.clip(np.atleast_1d(values), low, high), derivative))


PITCH = Axis((49, 63, 77, 91), 2)  # MIDI notes
DYNAMIC = Axis((1, 64, 127), 1)  # global intensity: pp, mf, ff
LOCAL = Axis((-80, -30, -10, 0), 2)  # local intensity: dB below the note's loudest moment
LOWEST_HZ, TOP_HZ = 120.0, 16_000.0
MEL = Axis(tuple(np.linspace(mel_from_hz(LOWEST_HZ), mel_from_hz(TOP_HZ), 27)), 2)
SURFACE_AXES = (PITCH, DYNAMIC, LOCAL)
SURFACE_SIZE = PITCH.size * DYNAMIC.size * LOCAL.size


def tensor_basis(*bases: Floats) -> Floats:
    """The outer product of each row. A basis of one row serves all rows."""
    product = bases[0]
    for basis in bases[1:]:
        product = product[:, :, None] * basis[:, None, :]
        product = product.reshape(len(product), -1)
    return product
