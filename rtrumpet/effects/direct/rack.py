"""The audio thread's side: the chain that sounds, and those that are ringing out."""

from typing import Annotated

from numba import types

from rtrumpet.dsp.curves import approach
from rtrumpet.effects.effect import DIRECT_BLOCK_FRAMES, LOUDEST
from rtrumpet.effects.lv2.plugin import MOST_ATOM_PORTS
from rtrumpet.effects.settings import MOST_EFFECTS
from rtrumpet.native.atomic import load_acquire, store_release
from rtrumpet.native.compiler import Integers, Record, Samples, linked_kernel, subroutine
from rtrumpet.native.pointers import c_caller, integers_at, samples_at

SLOTS = 3
_TAIL_FADE_SHARE = 0.1  # of the usual speed
_run = c_caller(types.int32, types.intp, types.uint32)  # which gives no result to read


class Stage(Record):
    """An instance of a plug-in, as addresses. A mono one has one side, and a twin for the other."""

    run: int
    handle: int
    first_side: int
    last_side: int
    inputs: Annotated[Integers, 2]  # the second is 0 where both sides are mixed into the first
    outputs: Annotated[Integers, 2]
    atom_count: int
    atoms: Annotated[Integers, MOST_ATOM_PORTS, 2]  # a buffer, and the header that it starts with


class Slot(Record):
    """Python fills it while it is off and turns it on. The audio thread turns it off."""

    is_on: Annotated[Integers, 1]
    is_chosen: bool
    wanted_wet: float
    wanted_cut: float  # the share of the dry sound to take away
    send: float
    wet: float
    cut: float
    ringing_frames: int
    is_hurried: bool
    has_blown_up: bool
    stage_count: int
    stages: Annotated[list[Stage], 2 * MOST_EFFECTS]


class DirectRack(Record):
    """Zeroed, it adds nothing."""

    step_per_frame: float
    slots: Annotated[list[Slot], SLOTS]
    dry: Annotated[Samples, DIRECT_BLOCK_FRAMES, 2]
    sides: Annotated[Samples, 2, DIRECT_BLOCK_FRAMES]
    returns: Annotated[Samples, DIRECT_BLOCK_FRAMES, 3]  # as those of a `Send`


@subroutine
def _run_stage(stage: Stage, rack: DirectRack, frames: int) -> None:
    first, last = rack.sides[stage.first_side], rack.sides[stage.last_side]
    for n in range(frames):
        if stage.inputs[1]:
            samples_at(stage.inputs[0])[n], samples_at(stage.inputs[1])[n] = first[n], last[n]
        else:
            samples_at(stage.inputs[0])[n] = 0.5 * (first[n] + last[n])
    for atom in range(stage.atom_count):
        integers_at(stage.atoms[atom, 0])[0] = stage.atoms[atom, 1]
    _run(stage.run, (stage.handle, frames))
    for n in range(frames):
        first[n], last[n] = samples_at(stage.outputs[0])[n], samples_at(stage.outputs[1])[n]


@subroutine
def _run_slot(slot: Slot, rack: DirectRack, frames: int) -> None:
    is_chosen, step, sides = (
        slot.is_chosen and not slot.has_blown_up,
        rack.step_per_frame,
        rack.sides,
    )
    for n in range(frames):
        slot.send = approach(slot.send, 1.0 * is_chosen, step)
        sides[0, n] = sides[1, n] = slot.send * 0.5 * (rack.dry[n, 0] + rack.dry[n, 1])
    for number in range(0 if slot.has_blown_up else slot.stage_count):
        _run_stage(slot.stages[number], rack, frames)
    slot.ringing_frames -= 0 if is_chosen else frames
    is_ending = slot.ringing_frames < 0 or slot.is_hurried or slot.has_blown_up
    wet_step = step * _TAIL_FADE_SHARE if slot.ringing_frames < 0 and not slot.is_hurried else step
    for n in range(frames):
        slot.has_blown_up |= not abs(sides[0, n]) + abs(sides[1, n]) < LOUDEST
        slot.wet = approach(slot.wet, 0.0 if is_ending else slot.wanted_wet, wet_step)
        slot.cut = approach(slot.cut, slot.wanted_cut * is_chosen, step)
        if not slot.has_blown_up:
            rack.returns[n, 0] += slot.wet * sides[0, n]
            rack.returns[n, 1] += slot.wet * sides[1, n]
        rack.returns[n, 2] += slot.cut
    if is_ending and slot.wet == 0 and slot.cut == 0:
        store_release(slot.is_on, 0)


@linked_kernel
def run_direct(rack: DirectRack, frames: int) -> None:
    """From `dry` to `returns`."""
    for n in range(frames):
        rack.returns[n, 0] = rack.returns[n, 1] = rack.returns[n, 2] = 0
    for number in range(SLOTS):
        if load_acquire(rack.slots[number].is_on):
            _run_slot(rack.slots[number], rack, frames)
