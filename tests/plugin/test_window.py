"""The window on X11, under a real pointer: in two real hosts, and in a bare one that watches."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from listening import key, level_db
from vst3_host import Vst3Instance, note_on

from rtrumpet.plugin.contents import FollowerContents, InstrumentContents
from scripts.support.environment import ROOT
from scripts.support.jack_rig import Rig, jack_server
from scripts.support.screen import (
    FIRST_KNOB,
    GOOD,
    LAST_TAB,
    NEXT_PRESET,
    PREVIOUS_PRESET,
    virtual_screen,
    wait_for,
)

pytestmark = pytest.mark.hosted
# It is not imported, since every tier collects this file and only this one has pedalboard.
EDITOR_HOST = ROOT / "scripts/support/editor_host.py"
both = pytest.mark.parametrize("kind", [InstrumentContents, FollowerContents])


@pytest.fixture
def screen(home, monkeypatch):
    with virtual_screen() as screen:
        monkeypatch.setenv("DISPLAY", screen.display)
        yield screen


def root_window(screen):
    return int(screen.do("search", "--maxdepth", 0, "--name", ""))


def start(*command):
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


@both
def test_in_pedalboard_the_tuner_shows_a_note_and_a_drag_reaches_the_state(home, screen, kind):
    with start(sys.executable, EDITOR_HOST, home / f".vst3/{kind.name}.vst3", "1") as host:
        wait_for(screen.find_window, "the window")
        wait_for(lambda: screen.where(GOOD).any(), "a note in tune")
        screen.drag(FIRST_KNOB, -20)
        screen.click(NEXT_PRESET)
        wait_for(lambda: screen.chosen_row() == 1, "the next preset")
        state = host.communicate()[0].splitlines()
    assert {"preset 1000000 trumpet-c", "level -7200000"} < set(state)


@pytest.mark.live
def test_in_jalv_a_drag_changes_the_level_and_a_click_the_preset(screen):
    def played_db():
        return level_db(rig.perform(key(0.1, 0.8, 69), 1), 0.3, 0.7)

    # The wander would make the levels of two notes differ by up to 1.7 dB.
    options = "--jack-name", "horn", "--control", "player_wander_cents=0"
    command = "jalv.gtk3", *options, InstrumentContents.uri
    with jack_server(256, True, "rtrumpet-jalv"), Rig() as rig, start(*command) as host:
        try:
            wait_for(screen.find_window, "the window")
            rig.controller.connect(rig.midi_out, "horn:midi")
            rig.controller.connect("horn:left", "system:playback_1")
            before_db = played_db()
            screen.drag(FIRST_KNOB, -40)
            screen.click(NEXT_PRESET)
            wait_for(lambda: screen.chosen_row() == 1, "the next preset")
            screen.click(PREVIOUS_PRESET)
            wait_for(lambda: screen.chosen_row() == 0, "the first preset")
            assert played_db() - before_db == pytest.approx(-14.4, abs=0.2)
        finally:
            host.terminate()


@both
@pytest.mark.parametrize("scale", [1, 2])
def test_the_host_is_told_of_each_touch_and_keeps_its_keys(home, screen, kind, scale):
    def edits_after(*_actions):
        wait_for(lambda: plugin.idle() or ("let go", level) in plugin.edits[-1:], "the release")
        edits, plugin.edits[:] = [x[0] for x in plugin.edits], []
        return edits

    level = list(kind.parameters).index("level")
    with Vst3Instance(home, kind.name) as plugin:
        assert plugin.open_window(root_window(screen), scale) == (960 * scale, 560 * scale)
        wait_for(lambda: plugin.idle() or screen.find_window(scale), "the window")
        first, *shares, last = edits_after(screen.drag(FIRST_KNOB, -40))
        assert (first, last) == ("touch", "let go")
        assert shares[-1] == pytest.approx(60 / 72 - 40 / 200)
        assert edits_after(screen.click(FIRST_KNOB, 4))[1] == pytest.approx(shares[-1] + 0.02)
        assert not plugin.takes_key(" ")
        screen.do("mousedown", 1)
        wait_for(lambda: plugin.idle() or plugin.edits, "the touch")
        plugin.close_window()
        assert plugin.edits == [("touch", level), ("let go", level)]


def test_it_follows_automation_and_leaves_the_sound_alone(home, screen):
    def picture():
        plugin.idle()
        return np.asarray(screen.window_picture())[120:225, 590:680]  # This is the first knob.

    with Vst3Instance(home) as plugin, Vst3Instance(home) as unseen:
        plugin.open_window(root_window(screen))
        wait_for(lambda: plugin.idle() or screen.find_window(), "the window")
        before, changes = picture(), {0: [3 / 127], 12: [0.6]}
        sounds = [x.play(0.5, [note_on(67)], changes) for x in (plugin, unseen)]
        assert np.array_equal(*sounds)
        wait_for(lambda: (picture() != before).any() and screen.chosen_row() == 3, "the values")
        screen.click(LAST_TAB)
        screen.click(FIRST_KNOB, 4)
        wait_for(lambda: plugin.idle() or b" studio\n" in plugin.save(), "an edit")


@both
def test_100_openings_leak_no_file_and_no_memory(home, screen, kind):
    def use():
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return len(list(Path("/proc/self/fd").iterdir())), pages * os.sysconf("SC_PAGESIZE") / 1e6

    parent, uses = root_window(screen), []
    with Vst3Instance(home, kind.name) as plugin:
        for _ in range(100):
            assert plugin.open_window(parent)
            plugin.idle()
            plugin.close_window()
            uses.append(use())
    assert uses[-1][0] == uses[9][0]
    assert uses[-1][1] - uses[9][1] < 5  # One picture is 4 MB.


def test_a_lost_parent_or_display_does_not_take_the_host_down(home, monkeypatch):
    with Vst3Instance(home) as plugin:
        with virtual_screen() as screen:
            monkeypatch.setenv("DISPLAY", screen.display)
            plugin.open_window(root_window(screen) + 12345)
            plugin.idle()
            plugin.close_window()
            plugin.open_window(root_window(screen))
        plugin.play(0.2, [note_on(67)], {12: [0.5]})
        plugin.idle()
        plugin.close_window()
        monkeypatch.delenv("DISPLAY")
        assert plugin.open_window(1) is None
