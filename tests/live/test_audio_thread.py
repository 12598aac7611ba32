"""The callback, examined and driven without a server."""

import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from listening import on, play
from machine_code import ARITHMETIC, bodies, outside_calls, own_code, statuses

from rtrumpet import load_preset
from rtrumpet.devices.clock import Clock, Timeline, mark, now_s
from rtrumpet.devices.jack.callback import compiled_callbacks
from rtrumpet.effects.direct.rack import run_direct
from rtrumpet.engine.dispatch import take_events
from rtrumpet.engine.engine import fill_output
from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.live.callback import compiled_callback
from rtrumpet.live.capture import CAPTURE_SIGNATURE, capture_block
from rtrumpet.live.estimator_thread import EstimatorThread, schedule
from rtrumpet.native.compiler import _OPTIONS, kernel
from scripts.support.callback_driver import CallbackDriver
from scripts.support.environment import ROOT


def test_the_callback_calls_nothing_but_arithmetic_and_the_clock():
    """So it cannot allocate, lock, or enter Python: it has no way to ask for any of them."""
    callees = outside_calls(compiled_callback())
    plugins = {x for x in outside_calls(run_direct) if x.startswith("%")}  # for `direct` only
    callees -= plugins
    allowed = {"@clock_gettime", "@QueryPerformanceCounter", *ARITHMETIC}
    assert {name for name in callees if not name.startswith("@llvm.")} <= allowed
    assert "@llvm.sqrt.f64" in callees  # the model is in there
    assert any("4midi" in name for name in bodies(compiled_callback()))  # and so is MIDI
    assert statuses(compiled_callback()) <= {"ret i32 0", "ret void"}


def test_the_callback_holds_no_copy_of_the_engine():
    code = own_code(compiled_callback())
    assert all(re.search(f"(?m)^declare .*@{x.symbol}", code) for x in (take_events, fill_output))
    assert "@llvm.sqrt" not in code


def test_a_private_copy_of_a_function_cannot_be_taken_for_the_function():
    """Its arguments may have been optimised away, and the loader goes by names alone."""
    code = own_code(take_events)
    names = re.findall(r"^define internal [^@]*@([\w.]+)", code, re.MULTILINE)
    assert names
    assert all(".local" in name for name in names)


def test_the_jack_callback_calls_only_the_pointers_that_it_is_given():
    process, count_xrun = compiled_callbacks()
    named = {name for name in outside_calls(process) if not name.startswith(("%", "@llvm."))}
    assert not named | outside_calls(count_xrun)
    assert statuses(process) | statuses(count_xrun) <= {"ret i32 0", "ret void"}


def test_the_capturing_callback_calls_nothing():
    code = numba.cfunc(CAPTURE_SIGNATURE, **_OPTIONS)(capture_block).inspect_llvm()
    functions = re.findall(r"^define .*?^}", code, re.DOTALL | re.MULTILINE)
    (body,) = (text for text in functions if "@cfunc." not in text.partition("\n")[0])
    assert "store atomic" in body
    assert not re.findall(r"\b(?:call|invoke) [^@%\n]*[@%](?!llvm\.)", body)


@pytest.mark.parametrize("drift", [0.995, 1.005])
def test_steps_keep_a_steady_delay_between_clocks_that_drift_and_stall(drift):
    thread, block_s, delays_s, dues_s = EstimatorThread.zeroed(), 5 * HOP_S, [], []
    for block in range(3000):
        now_s = drift * block_s * (max(block, 1020) if block >= 1000 else block)
        now_s -= now_s % 0.003  # the output's blocks
        dues_s += [schedule(thread, now_s, block_s + 0.003) for _ in range(5)]
        delays_s.append(dues_s[-5] - now_s)
    assert max(delays_s[:1000]) < 0.003 + HOP_S
    assert max(delays_s) < 0.016
    assert max(delays_s[1200:]) < 0.003 + HOP_S
    assert np.diff(dues_s[6000:]).min() > 0.9 * HOP_S


def test_a_kernel_that_allocates_does_not_compile():
    with pytest.raises(numba.NumbaError):
        kernel(lambda size: np.zeros(size).sum())(4)


# In a process of its own, as tracemalloc would count the test runner's threads too.
PEAKS = """
import tracemalloc, numpy, rtrumpet
from scripts.support.callback_driver import CallbackDriver
driver = CallbackDriver(rtrumpet.load_preset())
driver.input.send_midi(bytes([0x90, 70, 100]))
driver.input.flush()
for frames in (300, 480_000):
    block = numpy.empty((frames, 2), numpy.float32)
    tracemalloc.start()
    driver.serve(block)
    print(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
"""


def test_a_long_block_of_music_allocates_no_more_than_an_empty_one():
    peaks = subprocess.check_output([sys.executable, "-c", PEAKS], cwd=ROOT)
    short_bytes, long_bytes = map(int, peaks.split())
    assert short_bytes >= long_bytes  # what remains is ctypes' own


def test_the_callback_plays_what_a_render_does_and_counts_dropouts():
    driver = CallbackDriver(load_preset())
    driver.input.send_midi(bytes([0x90, 70, 100]))
    driver.input.flush()
    blocks = [driver.serve(np.empty((64, 2), np.float32), 4 * (n == 5)) for n in range(300)]
    left, right = np.concatenate(blocks).T
    assert left == pytest.approx(play(on(0, 70), 0.4, "default"), abs=1e-6)
    assert np.array_equal(left, right)
    assert (driver.state.blocks, driver.state.dropouts) == (300, 1)


def test_where_no_dropout_is_reported_a_block_later_than_the_buffer_counts_as_one():
    driver, block = CallbackDriver(load_preset()), np.empty((64, 2), np.float32)
    driver.serve(block)
    driver.state.buffered_s, counts = 1000.0, []  # so long that this machine's stalls are nothing
    for late_s in (0, 500, 2000, 2000, 0, 2000):
        driver.state.timeline.origin_s = now_s(Clock.zeroed()) - late_s
        driver.serve(block)
        counts.append(int(driver.state.dropouts))
    assert counts == [0, 0, 1, 1, 1, 2]


BLOCK_S = 64 / 48_000
IDEAL_S = 100 + BLOCK_S * np.arange(3000)


def origins_s(callback_times_s):
    timeline, found = Timeline.zeroed(), []
    for count, time_s in enumerate(callback_times_s, 1):
        mark(timeline, time_s, count * BLOCK_S)
        found.append(float(timeline.origin_s))
    return np.array(found)


@pytest.mark.parametrize(
    "times_s",
    [
        IDEAL_S + np.random.default_rng(0).exponential(0.0002, 3000),
        np.repeat(IDEAL_S[::8], 8),
    ],
    ids=["late", "in bursts"],
)
def test_uneven_callbacks_do_not_make_the_delay_uneven(times_s):
    origins = origins_s(times_s)
    assert np.ptp(origins[100:]) * 48_000 < 3
    # No event is given a frame that has been rendered already.
    assert np.all(times_s - origins >= BLOCK_S * np.arange(1, 3001) - 1e-9)


def test_the_delay_is_one_block_again_after_a_stall_and_under_drift():
    times_s = IDEAL_S * 1.0002 + 0.02 * (np.arange(3000) >= 1000)
    waits_s = times_s - origins_s(times_s) - BLOCK_S * np.arange(3000)
    assert waits_s[1070:] * 48_000 == pytest.approx(64, abs=1)
