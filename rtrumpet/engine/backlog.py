"""Thinning out events that have piled up, in a flood or while the output has stopped."""

from rtrumpet.engine.events import EVENT_LAYOUT, Kind
from rtrumpet.midi.messages import (
    CONTROL_CHANGE,
    KEY_PRESSURE,
    NOTE_OFF,
    NOTE_ON,
    PARAMETER_CONTROLLERS,
)

_MOST_PARAMETER_MESSAGES = 1024


def _subject(event: bytes) -> tuple[object, ...] | None:
    """What the event sets. None for a part of an RPN or a tuning, which means nothing alone."""
    _, kind, target, part, _, _, sender, size, data = EVENT_LAYOUT.unpack(event)
    if kind == Kind.TUNING:
        return None
    if kind != Kind.MIDI:
        return kind, target, part, sender
    status, is_whole = data[0], size == 3 and data[2] < 128
    if status & 0xF0 == CONTROL_CHANGE and data[1] in PARAMETER_CONTROLLERS:
        return None
    if status & 0xF0 in (NOTE_ON, NOTE_OFF):
        return sender, is_whole, NOTE_OFF | status & 15, data[1]
    if status & 0xF0 in (CONTROL_CHANGE, KEY_PRESSURE):
        return sender, is_whole, status, data[1]
    return sender, size, status, data[3:5]  # those two bytes say which tuning a SysEx sets


def thinned(events: list[bytes]) -> list[bytes]:
    """Keep the last event of each key and controller, in order. So no release can be lost."""
    kept, seen, parameter_messages = [], set(), 0
    for event in reversed(events):
        if (subject := _subject(event)) is None:
            parameter_messages += 1
            if parameter_messages <= _MOST_PARAMETER_MESSAGES:
                kept.append(event)
        elif subject not in seen:
            seen.add(subject)
            kept.append(event)
    return kept[::-1]
