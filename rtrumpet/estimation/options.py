"""What a user may choose about following and resynthesis."""

from typing import NamedTuple

from rtrumpet.estimation import Method
from rtrumpet.estimation.hearing.features import TOP_HZ
from rtrumpet.parameters.table import PARAMETERS, in_group

_TRUSTED_BAND = 0.41  # of the input's rate; converters and resamplers fade out above it
_USUAL = {parameter.name: parameter.default or 0.0 for parameter in in_group("follower")}
LOWEST_NOTE, HIGHEST_NOTE = _USUAL["lowest_note"], _USUAL["highest_note"]
# This turns the number of a choice of `follower.octave` into octaves. The first choice is "auto".
OCTAVE_OFFSET = int(PARAMETERS["follower.octave"].choices[1]) - 1


class Options(NamedTuple):
    method: Method = Method(int(_USUAL["method"]))
    colour_share: float = _USUAL["colour"] / 100
    gate_db: float = _USUAL["gate_db"]
    pitch_range: tuple[float, float] = (LOWEST_NOTE, HIGHEST_NOTE)  # to listen for
    scale: tuple[int, str] = (0, "none")  # Its first note, counted from C, and its name.
    harmony_semitones: float | None = None
    analyser: str = "harmonic"  # of a recording; one of `partials.ANALYSERS`
    drive: float = 0.0  # These two go from 0 to 1.
    motion: float = 0.0
    octaves: int | None = None

    @property
    def parts(self) -> int:
        return 1 if self.harmony_semitones is None else 2

    def numbers(self) -> dict[str, float]:
        """They are the values of the follower's parameters."""
        return {
            "follower.method": self.method.value,
            "follower.gate_db": self.gate_db,
            "follower.lowest_note": self.pitch_range[0],
            "follower.highest_note": self.pitch_range[1],
            "follower.colour": 100 * self.colour_share,
            "follower.key": self.scale[0],
            "follower.scale": PARAMETERS["follower.scale"].number(self.scale[1]),
            "follower.harmony_semitones": self.harmony_semitones or 0,
            "follower.drive": 100 * self.drive,
            "follower.motion": 100 * self.motion,
            "follower.octave": 0 if self.octaves is None else self.octaves - OCTAVE_OFFSET,
        }


def top_hz(input_rate_hz: int) -> float:
    return min(TOP_HZ, _TRUSTED_BAND * input_rate_hz)
