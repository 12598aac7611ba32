"""What a MIDI file that is saved from a score says of each part: JSON in a meta event.

The event is sequencer-specific, so other programs skip it.
"""

import json
from typing import NamedTuple

PART_EVENT = b"\xff\x7f\x7dscore part"  # 7D is the manufacturer's number for non-commercial use


class ScorePart(NamedTuple):
    channel: int  # from 0, on the port of its track
    name: str
    instrument: str | None  # a factory preset, if it is brass
    staff: int  # from 1. It has a part for each of its players, and for each of their instruments.


def part_event(part: ScorePart) -> bytes:
    return PART_EVENT + json.dumps(part._asdict(), separators=(",", ":")).encode()


def score_part(message: bytes) -> ScorePart | None:
    """None if the event is damaged."""
    try:
        fields = json.loads(message.removeprefix(PART_EVENT))
        part = ScorePart(*(fields[name] for name in ScorePart._fields))
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return part if all(map(isinstance, part, ScorePart.__annotations__.values())) else None
