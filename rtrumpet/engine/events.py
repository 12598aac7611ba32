"""What goes into an engine, and the copies of them that come out."""

import struct
from enum import IntEnum
from typing import Annotated

from rtrumpet.dsp.ring import Counters
from rtrumpet.midi.links import LinkTable
from rtrumpet.midi.messages import MESSAGE_BYTES, Message
from rtrumpet.model import gesture
from rtrumpet.native.compiler import Record
from rtrumpet.player.controls import Control

QUEUE_EVENTS = 4096


class Kind(IntEnum):
    MIDI = 0  # `message`
    DISCONNECT = 1  # the sender of `message` has gone
    PANIC = 2
    TECHNIQUE = 3  # `target` counts TECHNIQUES, and `value` is its position
    CONTROL = 4  # the control `target` of `part` sets out for `value`
    OVERRIDE = 5  # the same for the first part, whose player stands back until the next note
    RESUME = 6  # the interpreter takes back the controls that others have moved
    PRESET = 7  # the section and the map table numbered `target` take over
    LINKS = 8  # the next table of links takes over
    LEARN = 9  # the next controller that moves is linked to `target`
    TUNING = 10  # `message` is the piece from byte `target` on, of a tuning of `value` bytes


OVERRIDES = {
    "mouth_pressure": (Control.MOUTH_PRESSURE_PA, gesture.MOUTH_PRESSURE_RANGE_PA),
    "lip_frequency": (Control.LIP_FREQUENCY_HZ, gesture.LIP_FREQUENCY_RANGE_HZ),
    "tube_length": (Control.TUBE_LENGTH_M, gesture.TUBE_LENGTH_RANGE_M),
    "lip_damping": (Control.LIP_DAMPING, gesture.LIP_DAMPING_RANGE),
    "tongue": (Control.TONGUE, gesture.TONGUE_RANGE),
}


class Event(Record):
    time_s: float  # from the engine's first frame
    kind: int
    target: int
    part: int
    value: float
    travel_s: float
    message: Message


# The same fields, for Python to fill in a fraction of the time that a record would take.
EVENT_LAYOUT = struct.Struct(f"dqqqdd qq{MESSAGE_BYTES}s")


class EventQueue(Record):
    """Events are taken in order, so one that is not yet due keeps the later ones waiting."""

    counters: Counters
    items: Annotated[list[Event], QUEUE_EVENTS]


class LinkQueue(Record):
    counters: Counters
    items: Annotated[list[LinkTable], 2]


class EventCopy(Record):
    """An event that shapes the playing, and what became of it if it is MIDI."""

    time_s: float
    kind: int
    target: int
    value: float
    travel_s: float
    is_received: bool  # rather than made by the engine, for a link to the breath
    is_played: bool  # rather than taken by a link
    is_learned: bool
    source: int  # the controller that it moves, or NONE
    position: float
    message: Message


class CopyQueue(Record):
    counters: Counters
    lost: int
    items: Annotated[list[EventCopy], 4 * QUEUE_EVENTS]
