"""What every effect is, whether it comes from pyo, from a plug-in or from another package."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

Frames = NDArray[np.float32]  # [frames, channels]
FADE_S = 0.03  # of any change, live
BLOCK_FRAMES = 128
ENTRY_POINT_GROUP = "rtrumpet.effects"


class Effect(ABC):
    """Is made with its options from the preset as keywords, then prepared once, then run."""

    # How long it sounds after its input ends; `math.inf` is "until it falls silent".
    tail_s: float = 0.0

    def prepare(self, rate_hz: int, block_frames: int) -> None:  # noqa: B027
        """Do the slow work here. Every block will have this many frames."""

    @abstractmethod
    def process(self, block: Frames) -> Frames:
        """Takes and returns `[block_frames, 2]`. It may return its input, changed in place."""

    def reset(self) -> None:  # noqa: B027
        """Forget all sound heard so far."""
