"""VST3 effects in a preset's chain."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from effects_rig import LATENCY, chain, effect, sine
from listening import RATE, key, level_db, save_midi
from live_effects import CallbackState, drive, settle, wait_for

from rtrumpet import RtrumpetError, load_preset, render
from rtrumpet.cli import main
from rtrumpet.effects.hosting.live import LiveEffects
from rtrumpet.plugin.library import SHELLS
from rtrumpet.plugin.targets import find_target

FAULTS = {"Gain": "(void)0", "Crash": "abort()", "Hang": "pause()"}


@pytest.fixture(scope="module")
def effects_home(tmp_path_factory):
    home, source = tmp_path_factory.mktemp("home"), Path(__file__).with_name("effect.c")
    for name, fault in FAULTS.items():
        library = find_target(None).vst3_library(name)
        (path := home / f".vst3/Maker/{name}.vst3/Contents/{library}").parent.mkdir(parents=True)
        options = "-std=c23", "-O1", "-g0", "-shared", f"-DFAULT={fault}", f"-I{SHELLS}"
        subprocess.run(
            [sys.executable, "-m", "ziglang", "cc", *options, source, "-o", path], check=True
        )
    return home


def preset(folder, name, options="gain = 0.25"):
    entry = f"[[effects.chain]]\ntype = 'vst3'\nname = '{name}'\n{options}"
    (folder / "a.toml").write_text(f"[effects]\ndry = 0\n{entry}")
    return str(folder / "a.toml")


@pytest.fixture
def through(effects_home, tmp_path, monkeypatch):
    """Gives the level beside the dry one."""
    monkeypatch.setenv(
        "XDG_CACHE_HOME", os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    )
    monkeypatch.setenv("HOME", str(effects_home))
    song, out = save_midi(tmp_path / "a.mid", key(0, 1, 67, 110)), tmp_path / "a.wav"

    def gain_db(*arguments):
        command = ["render", str(song), "-o", str(out), "--preset", preset(tmp_path, *arguments)]
        assert main(command) == 0
        sounds = soundfile.read(out)[0], render(song)
        return np.subtract(*(level_db(sound[:, 0], 0.3, 0.8) for sound in sounds))

    return gain_db


@pytest.mark.hosted
def test_an_installed_effect_is_found_by_its_name(through, capsys):
    assert through("gain") == pytest.approx(-12, abs=0.3)
    assert "warning" not in capsys.readouterr().err


@pytest.mark.hosted
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["Gian"], "no VST3 plug-in 'Gian'; choose from"),
        (["Gain", "gian = 1"], "gian is no parameter of Gain"),
        (["Gain", "gain = 7"], "the effect vst3 failed"),
    ],
)
def test_a_wrong_name_or_value_leaves_it_dry_with_one_line(through, capsys, arguments, cause):
    assert through(*arguments) == pytest.approx(0, abs=0.3)
    (warning,) = (x for x in capsys.readouterr().err.splitlines() if x.startswith("warning"))
    assert cause in warning


@pytest.mark.hosted
@pytest.mark.usefixtures("through")
def test_live_it_plays_and_a_crash_or_a_hang_leaves_the_dry_sound():
    dry = sine(130, 0.2)
    with LiveEffects(CallbackState, RATE) as live:
        settle(live, chain(effect("vst3", name="Gain", gain=0.25), dry=0))
        assert drive(live, dry)[4800:, 0] == pytest.approx(dry[4800 - LATENCY : -LATENCY] / 4)
        for name, said in (("Crash", "signal 6"), ("Hang", "has hung")):
            settle(live, chain(effect("vst3", name=name, gain=0.25), dry=0))
            wait_for(lambda: drive(live, dry[:400], False).size and live.process_id is None)
            assert np.array_equal(drive(live, dry, False)[LATENCY:, 0], dry[LATENCY:])
            assert said in live.troubles()[-1]


@pytest.mark.parametrize("name", ["/tmp/a.vst3", "../a", "C:\\a", ""])
def test_a_preset_cannot_name_a_file(tmp_path, name):
    with pytest.raises(RtrumpetError, match="installed plug-in"):
        load_preset(preset(tmp_path, name))
