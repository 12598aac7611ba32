"""What a user may choose about following and resynthesis."""

from typing import NamedTuple

from rtrumpet.estimation import Method
from rtrumpet.estimation.hearing.features import TOP_HZ

_TRUSTED_BAND = 0.41  # of the input's rate; converters and resamplers fade out above it


class Options(NamedTuple):
    method: Method = Method.CLOSED_LOOP
    colour_share: float = 1.0
    gate_db: float = -80.0
    pitch_range: tuple[float, float] = (28.0, 108.0)  # to listen for, as MIDI notes
    scale: frozenset[int] = frozenset()  # pitch classes to snap to
    harmony_semitones: float | None = None
    analyser: str = "harmonic"  # of a recording; one of `partials.ANALYSERS`

    @property
    def parts(self) -> int:
        return 1 if self.harmony_semitones is None else 2


def top_hz(input_rate_hz: int) -> float:
    return min(TOP_HZ, _TRUSTED_BAND * input_rate_hz)
