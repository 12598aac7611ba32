"""What stays the same all through a recording: the microphone's gain, and the colour."""

import numpy as np

from rtrumpet.native.compiler import Floats


class RunningMean:
    """A mean over the passages so far. It moves evenly through a passage, and so has no steps."""

    def __init__(self, size: int) -> None:
        self._mean, self._weight = np.zeros(size), 0.0
        self._next_mean, self._next_weight = self._mean, 0.0

    def with_passage(self, value: Floats, weight: float, progress: Floats) -> Floats:
        """The mean at each frame. `progress` goes from 0 to 1 over the frames that are kept."""
        self._next_weight = self._weight + weight
        share = weight / self._next_weight if self._weight else 1.0
        self._next_mean = self._mean + share * (value - self._mean)
        start = self._mean if self._weight else self._next_mean
        return np.asarray(start + np.outer(progress, self._next_mean - start))

    def finish_passage(self) -> None:
        """Keep the value that was given last."""
        self._mean, self._weight = self._next_mean, self._next_weight
