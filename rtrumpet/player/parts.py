"""The controls of each part of a section. A part at rest is not even looked at."""

from typing import Annotated

from numba.cpython.unsafe.numbers import trailing_zeros

from rtrumpet.model.gesture import MOST_PLAYERS
from rtrumpet.native.compiler import Floats, Record, kernel, subroutine
from rtrumpet.player.controls import CONTROL_COUNT, Control, Controls, advance_moves, start_move

PAST_TICKS = 128  # more than any player lags


class Part(Record):
    still_ticks: int
    controls: Controls
    known_moves: int  # a bit for each control whose last move is in these two
    last_targets: Annotated[Floats, CONTROL_COUNT]
    last_travels_s: Annotated[Floats, CONTROL_COUNT]
    past: Annotated[Floats, PAST_TICKS, CONTROL_COUNT]  # of their values, kept while needed


class Parts(Record):
    active: int  # a bit for each part that sounds, moves, or lately did
    each: Annotated[list[Part], MOST_PLAYERS]


@kernel
def activate_part(parts: Parts, number: int) -> None:
    parts.active |= 1 << number
    parts.each[number].still_ticks = 0


@subroutine
def move_control(parts: Parts, number: int, control: int, target: float, travel_s: float) -> None:
    """The same move a second time is left out, as it would slow the first one down."""
    part = parts.each[number]
    is_same = part.last_targets[control] == target and part.last_travels_s[control] == travel_s
    if not (is_same and part.known_moves & (1 << control)):
        part.last_targets[control], part.last_travels_s[control] = target, travel_s
        part.known_moves |= 1 << control
        start_move(part.controls, control, target, travel_s)
        activate_part(parts, number)


@subroutine
def forget_moves(parts: Parts) -> None:
    """For when the controls have been moved past `move_control`, as the estimator does."""
    for number in range(MOST_PLAYERS):
        parts.each[number].known_moves &= 1 << Control.GATE.value  # which only MIDI moves


@kernel
def keep_past(part: Part, now: int) -> None:
    for control in range(CONTROL_COUNT):
        part.past[now & (PAST_TICKS - 1), control] = part.controls.values[control]


@kernel
def end_tick(parts: Parts, now: int, keeps_past: bool) -> None:
    waiting = parts.active
    while waiting:
        number, waiting = trailing_zeros(waiting), waiting & (waiting - 1)
        part = parts.each[number]
        if keeps_past:
            keep_past(part, now)
        part.still_ticks = 0 if part.controls.moving else part.still_ticks + 1
        if part.still_ticks > PAST_TICKS:  # so all its past is the same as its present
            parts.active &= ~(1 << number)
        advance_moves(part.controls)
