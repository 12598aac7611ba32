"""Which of a MIDI channel's controllers is the breath.

Wind controllers send it on CC2, CC11, CC7 or aftertouch, often on several at once, while other
gear sends single values on the same numbers. So one source is followed, because it moves.
"""

import math
from typing import Annotated

from rtrumpet.midi.map_table import AFTERTOUCH, NONE, UNLISTED, MapTable
from rtrumpet.native.compiler import Bytes, Record, subroutine

_SOURCES = AFTERTOUCH + 1
_STREAM_GAP_S = 0.5  # changes further apart than this are settings, not a stream
_ABANDONED_S = 1.0
JUST_OFF_REST = 12  # a stream starts this low; a reset sends 0, 64, 100 or 127
_BREATH_ONSET_S = 0.05  # a keyboard's aftertouch starts later in the note than this
_UNBLOWN_NOTE_S = 0.1


class ControllerStream(Record):
    level: float  # 0 to 127, with the fine byte as a fraction
    changed_s: float
    moving_since_s: float
    changes: int


class Breath(Record):
    source: int  # the one that is followed, or NONE
    note_began_s: float  # infinite while no key is down
    is_heard: Annotated[Bytes, _SOURCES]
    streams: Annotated[list[ControllerStream], _SOURCES]  # valid once heard


@subroutine
def fit_source_to_map(breath: Breath, table: MapTable) -> None:
    source = breath.source
    if table.is_breath_fixed:
        breath.source = table.first_breath_source
    elif source != NONE and (table.breath_ranks[source] == UNLISTED or not breath.is_heard[source]):
        breath.source = NONE


@subroutine
def clear_breath(breath: Breath, table: MapTable) -> None:
    breath.source, breath.note_began_s = NONE, math.inf
    for source in range(_SOURCES):
        breath.is_heard[source] = False
    fit_source_to_map(breath, table)


@subroutine
def level_of(breath: Breath, source: int) -> float:
    return breath.streams[source].level if breath.is_heard[source] else 0.0


@subroutine
def _may_take_over(breath: Breath, table: MapTable, source: int, time_s: float) -> bool:
    is_late = breath.streams[source].moving_since_s > breath.note_began_s + _BREATH_ONSET_S
    if source == AFTERTOUCH and is_late:
        return False
    if breath.source == NONE:
        return True
    current = breath.streams[breath.source]
    is_abandoned = current.level <= table.breath_gate and time_s - current.changed_s > _ABANDONED_S
    return is_abandoned or table.breath_ranks[source] < table.breath_ranks[breath.source]


@subroutine
def receive_level(breath: Breath, table: MapTable, source: int, value: int, time_s: float) -> None:
    stream = breath.streams[source]
    if not breath.is_heard[source]:
        breath.is_heard[source], stream.moving_since_s, stream.changes = True, time_s, 0
        is_moving = 0 < value <= JUST_OFF_REST
    elif value == int(stream.level):
        return
    else:
        if time_s - stream.changed_s > _STREAM_GAP_S:
            stream.moving_since_s, stream.changes = time_s, 0
        stream.changes += time_s > stream.changed_s
        # The first choice is meant for breath alone, and needs less proof.
        is_moving = source == table.first_breath_source or stream.changes >= 2
    stream.level, stream.changed_s = value, time_s
    if is_moving and source != breath.source and _may_take_over(breath, table, source, time_s):
        breath.source = source


@subroutine
def receive_fine_level(breath: Breath, source: int, value: int) -> None:
    stream = breath.streams[source]
    stream.level = int(stream.level) + value / 128


@subroutine
def cut_breath(breath: Breath) -> None:
    if breath.source != NONE:
        breath.streams[breath.source].level = 0.0


@subroutine
def end_notes(breath: Breath, table: MapTable, time_s: float) -> None:
    """The last key of the channel is up."""
    began_s, breath.note_began_s = breath.note_began_s, math.inf
    if breath.source == AFTERTOUCH and not table.is_breath_fixed:
        pressure = breath.streams[AFTERTOUCH]
        if pressure.level == 0 and pressure.changed_s <= began_s < time_s - _UNBLOWN_NOTE_S:
            breath.source = NONE  # a whole note without pressure: it was a keyboard after all
