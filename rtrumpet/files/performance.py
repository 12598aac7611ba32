"""What every kind of input file comes down to."""

from collections.abc import Iterable
from typing import NamedTuple

from rtrumpet.model.gesture import Gesture


class TimedMidi(NamedTuple):
    time_s: float
    message: bytes


class Performance(NamedTuple):
    """Events in order of time, read as they are played, so that length costs no memory."""

    events: Iterable[TimedMidi | Gesture]
    duration_s: float
