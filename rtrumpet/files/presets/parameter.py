"""One setting as a knob: its range, and the way between its positions and its values."""

import dataclasses
import math
import numbers
import re
from typing import Any

from rtrumpet.dsp.pitch import note_name, note_number
from rtrumpet.errors import RtrumpetError
from rtrumpet.model.preset import FUNDAMENTALS

Value = float | int | str


@dataclasses.dataclass(frozen=True)
class Parameter:
    """One with choices counts them from `low` to `high`, and its value is a name."""

    key: str
    label: str
    unit: str
    description: str
    low: float
    high: float
    choices: tuple[str, ...]
    is_integer: bool
    is_logarithmic: bool
    is_main: bool
    is_instant: bool  # needs no new calibration or voicing

    def at(self, position: float) -> Value:
        """The value of a knob that stands between 0 and 1."""
        if math.isnan(position):
            raise RtrumpetError(f"the position of {self.key} is nan; make it a number from 0 to 1")
        position = min(max(position, 0.0), 1.0)
        if self.is_logarithmic:
            value: float = self.low * (self.high / self.low) ** position
        else:
            value = self.low + position * (self.high - self.low)
        if self.is_integer:
            return self.choices[round(value - self.low)] if self.choices else round(value)
        return min(max(float(f"{value:.5g}"), self.low), self.high)  # fit to be saved and read

    def position(self, value: Value) -> float:
        value = self.plain(value)
        number = self.low + self.choices.index(value) if isinstance(value, str) else value
        number = min(max(number, self.low), self.high)
        if self.is_logarithmic:
            return math.log(number / self.low) / math.log(self.high / self.low)
        return (number - self.low) / (self.high - self.low)

    def plain(self, value: Any) -> Value:
        """As a preset holds it. The range of a number is left for the preset to check."""
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and abs(value) < 1e15:  # false for NaN too
            number = float(value)
            if not self.choices:
                return int(number) if self.is_integer and number.is_integer() else number
            if number - self.low in range(len(self.choices)):
                return self.choices[int(number - self.low)]
        if isinstance(value, str):
            for choice in self.choices:
                if value.casefold() == choice.casefold():
                    return choice
            if self.choices == FUNDAMENTALS and re.fullmatch("[A-G][#b][0-3]", value):
                return self.plain(note_name(note_number(value)))
        allowed = ", ".join(self.choices) or f"a number from {self.low:g} to {self.high:g}"
        cure = f"choose from {allowed}" if self.choices else f"make it {allowed}"
        raise RtrumpetError(f"{self.key} is {value!r:.40}; {cure}")
