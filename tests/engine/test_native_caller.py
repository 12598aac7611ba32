"""A prepared engine as a plug-in would use it: a block of bytes and two C functions."""

import ctypes
from typing import Annotated

import numba
import numpy as np
import pytest
from listening import STEADY, blow, in_order, key, rpn
from machine_code import ARITHMETIC, outside_calls, statuses
from numba import types

from rtrumpet import Trumpet
from rtrumpet.dsp.ring import push, unpushed
from rtrumpet.engine.engine import process, start
from rtrumpet.engine.state import Engine
from rtrumpet.native.compiler import Record, Samples, address_of, as_table, c_function

FRAMES = 32_000
ENGINE = numba.from_dtype(Engine.dtype)
MUSIC = in_order(rpn(0, 0, 12) + blow(0.01, 80) + key(0.01, 0.21, 60) + key(0.2, 0.4, 67))


class Output(Record):
    block: Annotated[Samples, FRAMES, 1]


def start_at(engine, rate_hz):
    start(engine, rate_hz)


def render(engine, midi, count, output):
    """Each message is its time and three bytes."""
    for index in range(count):
        event = unpushed(engine.events, index)
        event.time_s, event.message.size = midi[4 * index], 3
        for place in range(3):
            event.message.data[place] = int(midi[4 * index + 1 + place])
    push(engine.events, count)
    process(engine, output.block)


@pytest.fixture(scope="module")
def functions():
    floats, number = types.CPointer(types.float64), types.int64
    return (
        c_function(start_at, types.void(ENGINE, number)),
        c_function(render, types.void(ENGINE, floats, number, numba.from_dtype(Output.dtype))),
    )


@pytest.mark.parametrize("rate_hz", [22_050, 44_100, 96_000])
def test_a_copy_starts_at_any_rate_and_plays_midi_as_the_library_does(functions, rate_hz):
    engine, pointer, number = Engine.zeroed(), ctypes.c_void_p, ctypes.c_int64
    as_table(engine).view(np.uint8)[:] = as_table(Trumpet(STEADY)._engine).view(np.uint8)
    midi = np.array([(time_s, *message) for time_s, message in MUSIC])
    sound = Output.zeroed().block[:, 0]
    ctypes.CFUNCTYPE(None, pointer, number)(functions[0].address)(address_of(engine), rate_hz)
    ctypes.CFUNCTYPE(None, pointer, pointer, number, pointer)(functions[1].address)(
        address_of(engine), midi.ctypes.data, len(midi), sound.ctypes.data
    )
    trumpet = Trumpet(STEADY, rate_hz=rate_hz)
    for time_s, message in MUSIC:
        trumpet.send_midi(message, time_s)
    assert abs(sound).max() > 0.05
    assert sound == pytest.approx(trumpet.process(len(sound)), abs=1e-6)


def test_starting_needs_nothing_but_arithmetic(functions):
    callees = {name for name in outside_calls(functions[0]) if not name.startswith("@llvm.")}
    assert callees <= ARITHMETIC
    assert statuses(functions[0]) == {"ret i32 0"}
