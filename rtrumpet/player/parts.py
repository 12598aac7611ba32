"""The controls of each part of a section. A part at rest is not even looked at."""

from typing import Annotated

from numba.cpython.unsafe.numbers import trailing_zeros

from rtrumpet.model.gesture import MOST_PLAYERS
from rtrumpet.native.compiler import Floats, Record, kernel
from rtrumpet.player.controls import CONTROL_COUNT, Controls, advance_moves

PAST_TICKS = 128  # more than any player lags


class Part(Record):
    still_ticks: int
    controls: Controls
    past: Annotated[Floats, PAST_TICKS, CONTROL_COUNT]  # of their values, kept while needed


class Parts(Record):
    active: int  # a bit for each part that sounds, moves, or lately did
    each: Annotated[list[Part], MOST_PLAYERS]


@kernel
def activate_part(parts: Parts, number: int) -> None:
    parts.active |= 1 << number
    parts.each[number].still_ticks = 0


@kernel
def remember(part: Part, now: int) -> None:
    for control in range(CONTROL_COUNT):
        part.past[now & (PAST_TICKS - 1), control] = part.controls.values[control]


@kernel
def end_tick(parts: Parts, now: int, keeps_past: bool) -> None:
    waiting = parts.active
    while waiting:
        number, waiting = trailing_zeros(waiting), waiting & (waiting - 1)
        part = parts.each[number]
        if keeps_past:
            remember(part, now)
        part.still_ticks = 0 if part.controls.moving else part.still_ticks + 1
        if part.still_ticks > PAST_TICKS:  # so all its past is the same as its present
            parts.active &= ~(1 << number)
        advance_moves(part.controls)
