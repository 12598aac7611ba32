"""The effects' process, beside a driver that plays the audio thread and waits for it at will."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from effects_rig import (
    HALL,
    LATENCY,
    chain,
    effect,
    hide_pyo,
    install_left,
    needs_dragonfly,
    needs_pyo,
    noise,
    offline,
    sine,
)
from listening import RATE, level_db
from live_effects import PATIENCE_S, CallbackState, drive, settle, wait_for

from rtrumpet.effects.hosting import offline as offline_effects
from rtrumpet.effects.hosting.live import LiveEffects
from rtrumpet.errors import RtrumpetError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and /proc")
PATIENT = 960  # the latency once the effects have been late, which also covers their fade
KILLED_PARENT = """
import os, signal
from rtrumpet.native.compiler import Record
from rtrumpet.effects.settings import EffectsSettings
from rtrumpet.effects.hosting.live import LiveEffects
from rtrumpet.effects.hosting.sends import Send
from rtrumpet.effects.direct.rack import DirectRack

class Stage(Record):
    send: Send
    direct: DirectRack

with LiveEffects(Stage, 48_000) as live:
    live.change(EffectsSettings.from_table({"chain": [{"type": "eq"}]}))
    live.wait(60)
    print(live.process_id, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
"""


def is_running(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def largest_step(sound):
    return abs(np.diff(sound, axis=0)).max()


@pytest.fixture
def live(tmp_path, monkeypatch):
    install_left(tmp_path, monkeypatch)
    with LiveEffects(CallbackState, RATE) as effects:
        yield effects


def test_an_empty_chain_needs_no_process(live):
    settle(live, chain())
    assert np.array_equal(drive(live, noise(0.1), False).T, [noise(0.1)] * 2)
    assert live.process_id is None


@needs_pyo
@needs_dragonfly
def test_live_the_effects_are_those_of_the_render_but_late(live):
    entries = effect("chorus", mix=0.5), effect("reverb"), effect("lv2", uri=HALL)
    effects, dry = chain(*entries, wet=0.6), 10 * noise(0.5)
    settle(live, effects)
    wanted = offline(dry, effects)[: len(dry) - LATENCY]
    assert np.array_equal(drive(live, dry)[LATENCY:], wanted)
    assert live.troubles() == []


@pytest.mark.parametrize("frames", [64, 1024])
def test_the_latency_is_two_blocks(live, frames):
    settle(live, chain(effect("left")))
    dry = noise(0.2)
    assert np.array_equal(drive(live, dry, frames=frames)[2 * frames :, 0], dry[: -2 * frames])
    assert live.lengthened_s(frames) is None


def test_each_time_that_it_is_heard_to_be_late_the_latency_doubles_up_to_20_ms(live):
    settle(live, chain(effect("left")))
    for latency in (256, 512, 960, 960):
        sounds = [drive(live, dry := sine(100, 0.1), frames=64)]
        os.kill(live.process_id, signal.SIGSTOP)
        wait_for(lambda: ") T " in Path(f"/proc/{live.process_id}/stat").read_text())
        sounds.append(drive(live, dry, False, 64))
        os.kill(live.process_id, signal.SIGCONT)
        sounds.append(drive(live, dry, frames=64))
        assert np.array_equal(sounds[-1][2400:, 0], dry[2400 - latency : -latency])
        assert largest_step(np.concatenate(sounds)) < 2 * largest_step(dry)
    assert [live.lengthened_s(64), live.lengthened_s(64)] == [0.02, None]


@needs_pyo
def test_gains_glide_and_keep_the_chain_and_an_old_tail_rings_out(live):
    echo = effect("delay", time_s=0.25, feedback=0)
    settle(live, chain(echo))
    drive(live, sine(100, 0.1))
    settle(live, chain(echo, wet=0.5))
    drive(live, np.zeros(2400, "f4"))
    settle(live, chain(effect("left"), wet=2))
    tail = drive(live, np.zeros(RATE // 4, "f4"))
    assert tail[4800 + LATENCY :][:4800, 1] == pytest.approx(0.5 * sine(100, 0.1), abs=1e-4)

    steady = np.full(4800, 0.1, "f4")
    sounds = [drive(live, steady)[-10:]]
    for effects in (chain(effect("left"), dry=1, wet=0), chain(effect("eq")), chain(echo), chain()):
        settle(live, effects)
        sounds.append(drive(live, steady, bool(effects.chain)))
    assert largest_step(np.concatenate(sounds[:-1])) < 0.001
    assert sounds[-1][-1] == pytest.approx(0.1)


def test_a_killed_process_leaves_the_dry_sound_whole_and_the_next_change_tries_again(live):
    effects, dry = chain(effect("left"), dry=0), sine(130, 0.2)
    settle(live, effects)
    os.kill(live.process_id, signal.SIGINT)
    before = drive(live, dry)
    os.kill(live.process_id, signal.SIGKILL)
    wait_for(lambda: live.process_id is None)
    after = drive(live, dry, False)
    assert np.array_equal(after[PATIENT:].T, [dry[PATIENT:]] * 2)
    assert ["signal 9; " in trouble for trouble in live.troubles()] == [True]
    settle(live, effects)
    again = drive(live, dry)
    assert np.array_equal(again[4800:, 0], dry[4800 - PATIENT : -PATIENT])
    assert largest_step(np.concatenate([before, after, again])) < 2 * largest_step(dry)
    assert live.troubles() == []


@pytest.mark.parametrize("stall_s", [0.1, 4])
def test_a_stall_is_silent_and_then_the_latency_is_20_ms(live, stall_s):
    settle(live, chain(effect("left"), dry=1))
    drive(live, noise(0.1))
    os.kill(live.process_id, signal.SIGSTOP)
    wait_for(lambda: ") T " in Path(f"/proc/{live.process_id}/stat").read_text())
    assert not drive(live, np.zeros(round(stall_s * RATE), "f4"), False)[PATIENT:].any()
    os.kill(live.process_id, signal.SIGCONT)
    assert not drive(live, np.zeros(4800, "f4")).any()
    left, right = drive(live, dry := noise(0.1)).T
    assert np.array_equal(right, dry)
    assert (left - right)[PATIENT:] == pytest.approx(dry[:-PATIENT], abs=1e-7)


def test_a_hung_process_is_started_again_once(live):
    settle(live, chain(effect("left"), dry=0))
    dry, first = sine(130, 0.2), live.process_id
    os.kill(first, signal.SIGSTOP)
    wait_for(lambda: live.process_id not in (first, None))
    assert live.wait(PATIENCE_S)
    assert np.array_equal(drive(live, dry)[4800:, 0], dry[4800 - LATENCY : -LATENCY])
    assert [x.startswith("starting the effects again") for x in live.troubles()] == [True]
    os.kill(live.process_id, signal.SIGSTOP)
    wait_for(lambda: live.process_id is None)
    assert np.array_equal(drive(live, dry, False)[PATIENT:].T, [dry[PATIENT:]] * 2)
    assert ["without effects, as an effect has hung" in x for x in live.troubles()] == [True]


def test_a_hung_effect_ends_a_render_with_one_line(tmp_path, monkeypatch):
    install_left(tmp_path, monkeypatch)
    with (tmp_path / "left_effect.py").open("a") as package:
        package.write("import signal\nLeft.process = lambda *_: signal.pause()\n")

    def blocks():
        monkeypatch.setattr(offline_effects, "_PATIENCE_S", 0.1)  # once the process has started
        yield np.column_stack([noise(0.01)] * 2)

    with pytest.raises(RtrumpetError, match="an effect has hung; "):
        list(offline_effects.with_effects(blocks(), chain(effect("left")), RATE))


def test_effects_that_fail_leave_the_dry_sound_and_say_why_once(live, tmp_path, monkeypatch):
    (folder := tmp_path / "hidden").mkdir()
    hide_pyo(folder, monkeypatch)
    dry = noise(0.1)
    for wet in (1, 0.5):
        settle(live, chain(effect("reverb"), wet=wet))
    assert np.array_equal(drive(live, dry, False).T, [dry] * 2)
    assert ["pyo is missing" in trouble for trouble in live.troubles()] == [True]
    settle(live, chain(effect("left", breaks_by="nan")))
    sound = drive(live, dry, False)
    wait_for(lambda: any("left failed" in trouble for trouble in live.troubles()))
    assert level_db(sound, 0, 0.1) == pytest.approx(level_db(dry, 0, 0.1), abs=0.5)


@needs_pyo
def test_more_chains_than_pyo_has_servers_can_follow_one_another(live):
    for number in range(17):
        settle(live, chain(*[effect("eq", mid_db=number / 100)] * 16))
        drive(live, np.zeros(1600, "f4"))
    assert level_db(drive(live, sine(100, 0.2)), 0.1, 0.2) == pytest.approx(-23, abs=0.2)
    assert live.troubles() == []


def test_the_process_ends_with_its_parent_and_leaves_no_memory(tmp_path, monkeypatch):
    install_left(tmp_path, monkeypatch)
    with LiveEffects(CallbackState, RATE) as live:
        settle(live, chain(effect("left")))
        child = live.process_id
        shared = [x for x in Path(f"/proc/{child}/maps").read_text().splitlines() if " rw-s " in x]
    assert not is_running(child)
    assert [line.endswith("(deleted)") for line in shared] == [True]
    orphan = int(subprocess.run([sys.executable, "-c", KILLED_PARENT], capture_output=True).stdout)
    wait_for(lambda: not is_running(orphan))
