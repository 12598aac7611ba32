"""MIDI learn: a controller moves a technique or a parameter along a curve."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated

from rtrumpet.dsp.pitch import note_name
from rtrumpet.files.presets.parameters import PARAMETERS
from rtrumpet.midi.controller_map import Bindings, Source
from rtrumpet.midi.interpreter import (
    CHANNEL_PRESSURE,
    CONTROL_CHANGE,
    NOTE_OFF,
    NOTE_ON,
    PITCH_BEND,
    PROGRAM_CHANGE,
    SYSTEM_EXCLUSIVE,
    data_bytes,
)
from rtrumpet.schema import Between, Settings

BREATH = "breath"
TECHNIQUES = (BREATH, *(field.name for field in dataclasses.fields(Bindings)))
TARGETS = {name: name.replace("_", " ").capitalize() for name in TECHNIQUES} | {
    key: parameter.label for key, parameter in PARAMETERS.items()
}
_FIRST_COMMAND = 120


@dataclass(frozen=True)
class Link(Settings):
    target: str
    source: Source
    curve: Annotated[float, Between(0.2, 5)] = 1.0
    low: Annotated[float, Between(0, 1)] = 0.0
    high: Annotated[float, Between(0, 1)] = 1.0

    def shaped(self, position: float) -> float:
        return float(self.low + (self.high - self.low) * position**self.curve)


def is_whole(message: bytes) -> bool:
    """Whether it is a well-formed channel message."""
    status = message[0] if message else 0
    is_sized = NOTE_OFF <= status < SYSTEM_EXCLUSIVE and len(message) == 1 + data_bytes(status)
    return is_sized and message[1:].isascii()


def source_of(message: bytes) -> tuple[str, float] | None:
    """The controller that a whole message moves, and its position from 0 to 1."""
    kind = message[0] & 0xF0
    if kind == CONTROL_CHANGE and message[1] < _FIRST_COMMAND:
        return f"cc{message[1]}", message[2] / 127
    if kind == CHANNEL_PRESSURE:
        return "aftertouch", message[1] / 127
    if kind == PITCH_BEND:
        return "bend", (message[2] << 7 | message[1]) / 16383
    return None


def describe(message: bytes) -> str:
    """A whole message, for the monitor."""
    kind, channel = message[0] & 0xF0, f"ch {(message[0] & 15) + 1}"
    if kind in (NOTE_ON, NOTE_OFF):
        state = f"on {message[2]}" if kind == NOTE_ON and message[2] else "off"
        return f"{channel}  {note_name(message[1])} {state}"
    if kind == PROGRAM_CHANGE:
        return f"{channel}  program {message[1] + 1}"
    if kind == PITCH_BEND:
        return f"{channel}  bend {(message[2] << 7 | message[1]) - 8192:+}"
    names = {CONTROL_CHANGE: f"cc{message[1]}", CHANNEL_PRESSURE: "aftertouch"}
    return f"{channel}  {names.get(kind, 'key pressure')} {message[-1]}"
