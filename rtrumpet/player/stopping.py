"""What a hand in the bell does to the pitch (Backus 1976).

It lengthens the tube, by a semitone when half stopped. When it seals the bell, each mode falls to a
semitone above the one below it, and the lips, which have stayed near the note, take that one. So a
stopped note sounds as if the tube were a semitone shorter.
"""

from rtrumpet.model.hand import HALF_STOPPED
from rtrumpet.native.compiler import Record, kernel

_SEALING, _UNSEALING = 0.9, 0.85  # apart, so that a trembling controller cannot trill


class Stopping(Record):
    is_sealed: bool


@kernel
def hand_semitones(stopping: Stopping, closure: float) -> float:
    """How far the hand raises the tube's modes."""
    stopping.is_sealed = closure > (_UNSEALING if stopping.is_sealed else _SEALING)
    covering = min(closure / HALF_STOPPED, 1.0)
    return 1.0 if stopping.is_sealed else -covering * covering
