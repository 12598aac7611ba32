"""Copies of what a live engine has played, for Python to read when it likes."""

from rtrumpet.dsp.ring import push, room, unpushed
from rtrumpet.engine.events import Event, Kind
from rtrumpet.engine.state import Engine
from rtrumpet.midi.links import moved_source
from rtrumpet.midi.messages import Message
from rtrumpet.native.compiler import subroutine


@subroutine
def _has_room(engine: Engine) -> bool:
    """The engine never waits for Python."""
    is_full = not room(engine.copies)
    engine.copies.lost += engine.is_live and is_full
    return engine.is_live and not is_full


@subroutine
def copy_midi(
    engine: Engine, message: Message, is_received: bool, is_played: bool, is_learned: bool
) -> None:
    if _has_room(engine):
        copy = unpushed(engine.copies, 0)
        copy.time_s, copy.kind, copy.message = engine.midi.time_s, Kind.MIDI.value, message
        copy.is_received, copy.is_played, copy.is_learned = is_received, is_played, is_learned
        copy.source, copy.position = moved_source(message)
        push(engine.copies, 1)


@subroutine
def copy_event(
    engine: Engine, kind: int, target: int, value: float, travel_s: float, sender: int
) -> None:
    if _has_room(engine):
        copy = unpushed(engine.copies, 0)
        copy.time_s, copy.kind, copy.target = engine.midi.time_s, kind, target
        copy.value, copy.travel_s = value, travel_s
        copy.message.sender, copy.message.size = sender, 0
        copy.is_received, copy.is_played, copy.is_learned = False, True, False
        push(engine.copies, 1)


@subroutine
def copy_tuning(engine: Engine, event: Event) -> None:
    if _has_room(engine):
        copy = unpushed(engine.copies, 0)
        copy.time_s, copy.kind, copy.message = engine.midi.time_s, event.kind, event.message
        copy.target, copy.value = event.target, event.value
        copy.is_received, copy.is_played, copy.is_learned = False, True, False
        push(engine.copies, 1)
