"""Which of a MIDI channel's controllers is the breath.

Wind controllers send it on CC2, CC11, CC7 or aftertouch, often on several at once. Sequencers send
volume and expression on two of those. So one source is followed, if it moves as breath does.
"""

import math
from typing import Annotated

from rtrumpet.midi.map_table import AFTERTOUCH, NONE, UNLISTED, MapTable
from rtrumpet.midi.messages import EXPRESSION, USUAL_VOLUME, VOLUME
from rtrumpet.native.compiler import Bytes, Record, subroutine

_SOURCES = AFTERTOUCH + 1
_STREAM_GAP_S = 0.5  # changes further apart than this are settings, not a stream
_ABANDONED_S = 1.0
AT_REST = 2
JUST_OFF_REST = 12  # a stream starts this low; a reset sends 0, 64, 100 or 127
_BREATH_ONSET_S = 0.05  # a keyboard's aftertouch starts later in the note than this
_UNBLOWN_NOTE_S = 0.1
_SURE_BREATHS = 3  # Fewer may be the swells of a pedal.
# An attack rises from this low, by this much and this fast. A slower one just leads its note.
ATTACK_FROM, _ATTACK_RISE, _ATTACK_PER_S, BREATH_LEAD_S = 45, 8, 200.0, 0.15
_HELD_BREATH_S, _REST_S = 0.3, 0.05  # no player blows so steadily through a rest
# Steps of this size and spacing are joined by straight lines. Larger ones are meant as jumps.
_COARSE_STEPS, _COARSE_GAP_S = (3, 16), 0.045
_SUDDEN_STEP_RATIO = 4  # Breath gathers speed, so no step of it is so many times the last.


class ControllerStream(Record):
    level: float  # 0 to 127, with the fine byte as a fraction
    changed_s: float
    heard_s: float  # A message may repeat the level.
    step: int  # The size of the last change.
    moving_since_s: float
    changes: int
    coarse_gap_s: float  # since the step before, if the last was a coarse one; or else 0
    rise_from: float  # the first value of the present rise, and its time
    rise_s: float
    left_rest_s: float
    breaths: int  # It has left its rest so many times.
    is_breath_like: bool  # so it is no volume, even while another source is followed


class Breath(Record):
    source: int  # the one that is followed, or NONE
    note_began_s: float  # infinite while no key is down
    notes_ended_s: float
    is_hushed: bool  # All notes were ended, so it gives no air until it moves again.
    presses_without_key: bool  # Its aftertouch has risen with no key down, as no keyboard's can.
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
    breath.source, breath.note_began_s, breath.notes_ended_s = NONE, math.inf, -math.inf
    breath.presses_without_key = breath.is_hushed = False
    for source in range(_SOURCES):
        breath.is_heard[source] = False
    fit_source_to_map(breath, table)


@subroutine
def forget_source(breath: Breath, table: MapTable, source: int) -> None:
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
def _needs_proof(table: MapTable, source: int) -> bool:
    """Volume and expression do, unless the map has one as its first choice."""
    return source in (VOLUME, EXPRESSION) and source != table.first_breath_source


@subroutine
def _follow_if_due(breath: Breath, table: MapTable, source: int, time_s: float) -> None:
    is_listed = table.breath_ranks[source] != UNLISTED
    if is_listed and source != breath.source and _may_take_over(breath, table, source, time_s):
        breath.source = source


def leaves_rest(level: float, value: float, rest: float) -> bool:
    """Whether a controller starts as breath does. `level` is its last value, or NONE."""
    return value > rest >= level and (level != NONE or value <= JUST_OFF_REST)


_leaves_rest = subroutine(leaves_rest)


@subroutine
def _is_attack(stream: ControllerStream, value: int, time_s: float) -> bool:
    """Keep track of how a stream rises. Call it before its level changes."""
    if _leaves_rest(stream.level, value, AT_REST):
        stream.left_rest_s, stream.breaths = time_s, stream.breaths + 1
    if value < stream.level or time_s - stream.changed_s > _COARSE_GAP_S:
        stream.rise_from, stream.rise_s = value, time_s
    risen = value - stream.rise_from
    is_quick = risen >= max(_ATTACK_RISE, _ATTACK_PER_S * (time_s - stream.rise_s))
    return is_quick and stream.rise_from <= ATTACK_FROM


@subroutine
def _is_reset(stream: ControllerStream, source: int, value: int, time_s: float) -> bool:
    """Whether volume or expression is put back to its usual value in a way that breath never is."""
    if value != (USUAL_VOLUME if source == VOLUME else 127):
        return False
    step, is_alone = abs(value - int(stream.level)), time_s - stream.heard_s > _COARSE_GAP_S
    if step > _COARSE_STEPS[1]:
        return is_alone or step > _SUDDEN_STEP_RATIO * stream.step
    return is_alone and source == EXPRESSION and not 0 < step < _COARSE_STEPS[0]


@subroutine
def receive_level(
    breath: Breath, table: MapTable, source: int, value: int, time_s: float, is_awaited: bool
) -> None:
    """If breath `is_awaited` from this sender, its first sign is proof enough."""
    stream, is_doubted = breath.streams[source], _needs_proof(table, source)
    if is_doubted and breath.is_heard[source] and _is_reset(stream, source, value, time_s):
        forget_source(breath, table, source)
    if source == AFTERTOUCH and breath.note_began_s == math.inf:
        breath.presses_without_key |= value > level_of(breath, source)
    stream.heard_s = time_s
    if not breath.is_heard[source]:
        breath.is_heard[source], stream.moving_since_s, stream.changes = True, time_s, 0
        stream.rise_from, stream.rise_s, stream.left_rest_s = value, time_s, -math.inf
        is_moving = is_attack = _leaves_rest(NONE, value, 0)
        stream.is_breath_like, stream.coarse_gap_s = False, 0.0
        stream.step = stream.breaths = 0
    elif value == int(stream.level):
        return
    else:
        gap_s, stream.step = time_s - stream.changed_s, abs(value - int(stream.level))
        is_coarse = _COARSE_STEPS[0] <= stream.step <= _COARSE_STEPS[1] and gap_s <= _COARSE_GAP_S
        stream.coarse_gap_s, is_attack = gap_s * is_coarse, _is_attack(stream, value, time_s)
        if gap_s > _STREAM_GAP_S:
            stream.moving_since_s, stream.changes = time_s, 0
        stream.changes += gap_s > 0
        # The first choice is meant for breath alone, and needs less proof.
        is_moving = source == table.first_breath_source or stream.changes >= 2
    stream.level, stream.changed_s = value, time_s
    if is_doubted:
        is_attack |= is_awaited and 0 < value < USUAL_VOLUME
        stream.is_breath_like |= table.guesses and is_attack
        is_moving = stream.is_breath_like
    elif is_awaited and value > 0:
        is_moving, stream.moving_since_s = True, min(stream.moving_since_s, breath.note_began_s)
    if is_moving:
        _follow_if_due(breath, table, source, time_s)
    breath.is_hushed &= source != breath.source


@subroutine
def begin_notes(breath: Breath, table: MapTable, time_s: float) -> None:
    """A key is down. The start of a phrase shows whether volume and expression are breath."""
    is_detached = breath.note_began_s == math.inf
    is_after_rest = is_detached and time_s > breath.notes_ended_s + _REST_S
    breath.note_began_s = min(breath.note_began_s, time_s)
    for source in (EXPRESSION, VOLUME):
        stream = breath.streams[source]
        if not (table.guesses and breath.is_heard[source] and _needs_proof(table, source)):
            continue
        is_still, is_full = time_s >= stream.changed_s + _HELD_BREATH_S, stream.level >= 127
        is_setting = (is_still or is_full) if is_after_rest else (is_still and is_full)
        if stream.level > 0 and time_s < stream.left_rest_s + BREATH_LEAD_S:
            stream.is_breath_like = True
            _follow_if_due(breath, table, source, time_s)
        elif is_detached and is_setting and stream.level > JUST_OFF_REST:
            stream.is_breath_like, stream.breaths = False, 0
            if breath.source == source:
                breath.source = NONE


@subroutine
def is_surely_breath(breath: Breath, table: MapTable) -> bool:
    """Of the source that is followed."""
    if breath.source == AFTERTOUCH:
        return breath.presses_without_key
    return (
        not _needs_proof(table, breath.source)
        or breath.streams[breath.source].breaths >= _SURE_BREATHS
    )


@subroutine
def setting_of(breath: Breath, source: int, usual: float) -> float:
    """Where volume or expression stands, unless it carries breath."""
    is_setting = source != breath.source and not breath.streams[source].is_breath_like
    return breath.streams[source].level if is_setting and breath.is_heard[source] else usual


@subroutine
def reset_expression(breath: Breath, table: MapTable) -> None:
    if _needs_proof(table, EXPRESSION):
        forget_source(breath, table, EXPRESSION)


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
    began_s, breath.note_began_s, breath.notes_ended_s = breath.note_began_s, math.inf, time_s
    if breath.source == AFTERTOUCH and not table.is_breath_fixed:
        pressure = breath.streams[AFTERTOUCH]
        if pressure.level == 0 and pressure.changed_s <= began_s < time_s - _UNBLOWN_NOTE_S:
            breath.source = NONE  # a whole note without pressure: it was a keyboard after all
