"""Which sound of an audition is playing, and what the keys do to that."""

from collections.abc import Callable

import numpy as np

from rtrumpet.native.compiler import Samples

KEYS = "n or space: next   p: previous   r: repeat   b: A/B with the one before   q: quit"


class AuditionPlayer:
    def __init__(self, count: int, sound_of: Callable[[int], Samples], block_frames: int) -> None:
        self.current, self._other, self._frame = 0, min(1, count - 1), 0
        self._count, self._sound_of, self._block_frames = count, sound_of, block_frames
        self._left: tuple[int, int] | None = None  # the sound and frame to fade out from

    @property
    def has_ended(self) -> bool:
        return self._frame >= len(self._sound_of(self.current))

    def press(self, key: str) -> bool:
        """False if the key means nothing."""
        steps = {"n": 1, " ": 1, "p": -1, "r": 0}
        if key == "b":  # from the same place, so that the two can be compared
            target, frame = self._other, 0 if self.has_ended else self._frame
        elif key in steps:
            target, frame = (self.current + steps[key]) % self._count, 0
        else:
            return False
        self._left = self._left or (self.current, self._frame)
        if target != self.current:
            self._other, self.current = self.current, target
        self._frame = frame
        return True

    def next_block(self) -> Samples:
        """Silence once the sound has ended."""
        block = self._block(self.current, self._frame)
        if self._left:
            share = np.linspace(0, 1, len(block), dtype=np.float32)[:, None]
            block, self._left = share * block + (1 - share) * self._block(*self._left), None
        self._frame += self._block_frames
        return block

    def _block(self, number: int, frame: int) -> Samples:
        piece = self._sound_of(number)[frame : frame + self._block_frames]
        return np.pad(piece, ((0, self._block_frames - len(piece)), (0, 0)))
