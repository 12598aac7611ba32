"""Each effect, its settings, and renders with effects."""

import ctypes.util
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from effects_rig import (
    HALL,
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
from listening import RATE, STEADY, key, level_db, play, save_midi
from scipy import signal

from rtrumpet import RtrumpetError, render
from rtrumpet.cli import main
from rtrumpet.dsp.limiter import CEILING
from rtrumpet.effects.convolution import read_response
from rtrumpet.effects.hosting.offline import _warn_once
from rtrumpet.effects.lv2 import lilv
from rtrumpet.effects.lv2.options import check_lv2_options
from rtrumpet.effects.lv2.plugin import Lv2
from rtrumpet.effects.settings import EffectsSettings

CLICK = np.array([0.5], "f4")
# Its first frames tell what it finds at port 3, and how many instances have overlapped in starting.
PROBE = """
#include <stdlib.h>
#include <unistd.h>
static _Atomic int busy, clashes;
static void *start(void *d, double rate, void *path, void *features) {
    clashes += busy++; usleep(20000); busy--;
    return calloc(4, sizeof(float *));
}
static void join(float **ports, unsigned index, float *place) { ports[index] = place; }
static void run(float **ports, unsigned frames) {
    ports[1][0] = ports[3] ? ports[3][0] : -1;
    ports[1][1] = ports[3] ? *(unsigned *)ports[3] : 0;
    ports[1][2] = ports[3] ? ports[3][frames - 1] : -1;
    ports[1][3] = clashes;
}
static void *calls[] = {"urn:probe", start, join, 0, run, 0, free, 0};
void *lv2_descriptor(unsigned index) { return index ? 0 : calls; }
"""
PROBE_MANIFEST = """
@prefix : <http://lv2plug.in/ns/lv2core#> .
@prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix size: <http://lv2plug.in/ns/ext/resize-port#> .
<urn:probe> a :Plugin ; :binary <probe.so> ; :port
    [ :index 0 ; :symbol "in" ; a :InputPort, :AudioPort ] ,
    [ :index 1 ; :symbol "left" ; a :OutputPort, :AudioPort ] ,
    [ :index 2 ; :symbol "right" ; a :OutputPort, :AudioPort ] ,
    [ :index 3 ; :symbol "tried" ; a {} ] .
"""
PER_RATE = ":InputPort, :ControlPort ; :portProperty :sampleRate ; :minimum 0.001 ; :maximum 0.5"


@pytest.fixture(autouse=True)
def forget_warnings():
    _warn_once.cache_clear()


@pytest.fixture
def probe(tmp_path, monkeypatch):
    if not (shutil.which("cc") and ctypes.util.find_library("lilv-0")):
        pytest.skip("needs lilv and a C compiler")
    (bundle := tmp_path / "probe.lv2").mkdir()
    command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", bundle / "probe.so"]
    subprocess.run(command, input=PROBE, text=True, check=True)
    monkeypatch.setenv("LV2_PATH", str(tmp_path))

    def findings(port=None):
        if port:
            (bundle / "manifest.ttl").write_text(PROBE_MANIFEST.format(port))
        plug_in = Lv2({"uri": "urn:probe"})
        plug_in.prepare(RATE, 128)
        return plug_in.process(np.ones((128, 2), "f4"))[:4, 0]

    return findings


def decay_s(response):
    left_db = 10 * np.log10(np.cumsum(response[::-1].astype(float) ** 2)[::-1] + 1e-30)
    return 3 * (np.argmax(left_db < left_db[0] - 35) - np.argmax(left_db < left_db[0] - 15)) / RATE


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (effect("reverbb"), r"chain\[2\].type 'reverbb' .*; did you mean 'reverb'"),
        (effect("reverb", time=2), "time is not a setting; did you mean 'time_s'"),
        (effect("reverb", size=9), r"chain\[2\].size is 9; make it a number from 0.25 to 4"),
        (effect("delay", feedback=[1]), "feedback is .*; make it a number"),
        (effect("convolution"), "file is missing; "),
        (effect("lv2"), "uri is missing"),
        (effect("os:system"), "neither built in nor installed; "),
        ({}, "type is not given as text; choose from reverb"),
        ("reverb", r"; put each under \[\[effects.chain"),
        pytest.param(effect("lv2", uri=HALL, decai=2), "mean 'decay'", marks=needs_dragonfly),
        pytest.param(effect("lv2", uri=HALL, decay=99), "from 0.1 to 10", marks=needs_dragonfly),
    ],
)
def test_a_mistake_is_reported_at_load(entry, words):
    with pytest.raises(RtrumpetError, match=words):
        chain(effect("eq"), entry)


def test_settings_survive_a_table_and_a_pickle():
    effects = chain(effect("reverb", time_s=2, size=1), effect("lv2", uri="urn:absent", a=1))
    copies = EffectsSettings.from_table(effects.to_table()), pickle.loads(pickle.dumps(effects))
    assert len({effects, *copies}) == 1


def test_an_empty_chain_is_the_dry_sound_on_both_sides():
    assert np.array_equal(offline(noise(0.1), chain()).T, [noise(0.1)] * 2)


@needs_pyo
@pytest.mark.parametrize(("time_s", "size", "hz"), [(0.5, 0.25, 12_000), (3, 4, 3000)])
def test_reverb_keeps_its_time_and_the_level_of_a_trumpet(time_s, size, hz):
    effects = chain(effect("reverb", time_s=time_s, size=size, damping_hz=hz))
    scale = [message for n in range(20) for message in key(n / 5, n / 5 + 0.2, 58 + n)]
    dry = play(scale, 4.2)
    left, right = offline(dry, effects).T
    assert level_db(left, 0, 4.2) == pytest.approx(level_db(dry, 0, 4.2), abs=3)
    assert abs(np.corrcoef(left, right)[0, 1]) < 0.7
    assert abs(left[-100:]).max() < 1e-4
    assert decay_s(offline(CLICK, effects)[:, 0]) == pytest.approx(time_s, rel=0.15)


@needs_pyo
def test_delay_echoes_on_time():
    sound = offline(CLICK, chain(effect("delay", time_s=0.125, feedback=0.5, mix=0.8), dry=0.5))
    echoes = 6000 * np.arange(4)
    assert sound[echoes, 1] == pytest.approx([0.35, 0.4, 0.2, 0.1], abs=1e-3)
    assert len(sound) > 12 * 6000


@needs_pyo
def test_convolution_is_that_of_the_file_on_each_side(tmp_path):
    response = np.random.default_rng(1).normal(0, 0.1, (9000, 2))
    response *= np.exp(-np.arange(9000) / 4000)[:, None]
    soundfile.write(tmp_path / "häll.wav", response, RATE, "FLOAT")
    dry = play(key(0, 0.2, 70), 0.3)
    sound = offline(dry, chain(effect("convolution", file=str(tmp_path / "häll.wav"))))
    exact = signal.fftconvolve(dry[:, None], response)[: len(sound)]
    error = sound - exact * (sound * exact).sum() / (exact**2).sum()
    assert level_db(error, 0, 1) < level_db(sound, 0, 1) - 50


@needs_pyo
def test_a_mono_response_at_another_rate_keeps_its_time_and_the_level(tmp_path):
    soundfile.write(tmp_path / "echo.flac", 0.1 * (np.arange(6000) == 4410), 44_100)
    sound = offline(sine(440, 0.2), chain(effect("convolution", file=str(tmp_path / "echo.flac"))))
    assert (
        pytest.approx(np.array([sine(440, 0.2)[200:9000]] * 2), abs=1e-3)
        == sound[4800:][200:9000].T
    )


@needs_pyo
@pytest.mark.parametrize(
    ("samples", "words"), [(None, "there is no"), ([0.0], "silent"), ([0.1] * 99_000, "12 s")]
)
def test_a_bad_response_plays_dry_and_says_why(tmp_path, caplog, samples, words):
    if samples:
        soundfile.write(tmp_path / "a.wav", samples, 8000)
    sound = offline(CLICK, chain(effect("convolution", file=str(tmp_path / "a.wav"))))
    assert sound.tolist() == [[0.5, 0.5]]
    assert words in caplog.text


def test_a_response_is_read_by_its_contents_whatever_its_name(tmp_path):
    (path := tmp_path / "x.raw").write_bytes(noise(0.1).tobytes())
    with pytest.raises(RtrumpetError, match=r"x.raw as sound; convert it"):
        read_response(path, RATE)
    soundfile.write(path, noise(0.1), RATE, format="WAV")
    assert read_response(path, RATE).shape == (4800, 2)


@needs_pyo
def test_on_windows_an_effect_asks_nothing_of_portaudio():
    script = """
import sys, pyo
from rtrumpet.effects.built_in import Eq, EqOptions
sys.platform, pyo.lib._core.pa_get_default_input = "win32", None
Eq(EqOptions()).prepare(48000, 128)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@needs_pyo
def test_the_equaliser_moves_each_band_by_its_gain():
    dry = np.concatenate([sine(hz, 0.3) for hz in (50, 1200, 18_000)])
    sound = offline(dry, chain(effect("eq", low_db=-9, mid_db=6, high_db=-12)))
    gains_db = [level_db(sound, t, t + 0.1) - level_db(dry, t, t + 0.1) for t in (0.15, 0.45, 0.75)]
    assert gains_db == pytest.approx([-9, 6, -12], abs=0.3)


@needs_pyo
def test_the_compressor_keeps_its_ratio_above_its_threshold():
    dry = np.concatenate([sine(500, 0.5, 10 ** (db / 20)) for db in (-50, -20, -4)])
    sound = offline(dry, chain(effect("compressor", threshold_db=-30, ratio=4, makeup_db=6)))
    soft, medium, loud = (level_db(sound, t, t + 0.1) for t in (0.4, 0.9, 1.4))
    assert soft == pytest.approx(-53 + 6, abs=0.2)
    assert loud - medium == pytest.approx(4, abs=0.3)


@needs_pyo
def test_chorus_spreads_a_tone_in_pitch_and_between_the_sides():
    sound = offline(sine(2000, 2), chain(effect("chorus", depth=2)))
    hz, power = signal.periodogram(sound[RATE // 2 : 2 * RATE, 0], RATE, "hann")
    assert power[abs(hz - 2000) > 2].sum() > 0.5 * power.sum()
    assert level_db(sound[:, 0] - sound[:, 1], 0.5, 2) > level_db(sound, 0.5, 2) - 10


@needs_dragonfly
def test_an_lv2_plug_in_obeys_its_controls_and_rings_out():
    hall = effect("lv2", uri=HALL, dry_level=0, early_level=0, late_level=100)
    short, long = (offline(CLICK, chain(hall | {"decay": time_s})) for time_s in (0.8, 2.4))
    assert decay_s(long[:, 0]) / decay_s(short[:, 0]) == pytest.approx(3, rel=0.25)
    assert 2 * RATE < len(long) < 8 * RATE
    assert not np.array_equal(*long.T)


@pytest.mark.parametrize(
    ("port", "value"),
    [
        (":InputPort, <urn:strange> ; :portProperty :connectionOptional", -1),
        (":InputPort, :AudioPort", 1),
        (":InputPort, :AudioPort ; :portProperty :isSideChain", 0),
        (f"{PER_RATE} ; :default 0.25", RATE / 4),
        (f"{PER_RATE} ; :default 440", 440),
    ],
)
def test_each_kind_of_lv2_port_gets_what_it_should(probe, port, value):
    assert probe(port)[0] == value


def test_a_cv_input_holds_its_default_for_the_whole_block(probe):
    assert probe(":InputPort, :CVPort ; :default 0.75")[[0, 2]].tolist() == [0.75] * 2


def test_an_atom_port_is_as_large_as_it_asks(probe):
    assert probe(":OutputPort, atom:AtomPort ; size:minimumSize 500008")[1] == 500_000


def test_a_plug_in_that_needs_a_strange_port_is_refused(probe):
    with pytest.raises(RtrumpetError, match="more than this host offers; "):
        probe(":InputPort, <urn:strange>")


def test_two_threads_never_start_plug_ins_at_once(probe):
    probe(":InputPort, :ControlPort")
    with ThreadPoolExecutor(3) as pool:
        assert [clashes for *_, clashes in pool.map(probe, [None] * 3)] == [0] * 3


def test_lv2_path_may_be_relative(probe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LV2_PATH", ".")
    assert probe(":InputPort, :ControlPort ; :default 3")[0] == 3


@needs_dragonfly
def test_lilv_is_looked_for_under_mingws_name(monkeypatch):
    on_path = {"liblilv-0": ctypes.util.find_library("lilv-0")}
    monkeypatch.setattr(ctypes.util, "find_library", on_path.get)
    monkeypatch.setattr(lilv, "_OTHER_PLACES", ())
    lilv.load_library.cache_clear()
    assert "decay" in [port.symbol for port in lilv.Plugin(HALL).ports()]


def test_a_missing_plug_in_or_lilv_plays_dry(caplog, monkeypatch):
    assert offline(CLICK, chain(effect("lv2", uri="urn:absent"))).tolist() == [[0.5, 0.5]]
    assert "is no LV2 plug-in urn:absent; " in caplog.text or "lilv" in caplog.text
    monkeypatch.setattr(lilv.ctypes.util, "find_library", lambda _: "no-such-library")
    monkeypatch.setattr(lilv, "_OTHER_PLACES", ())
    lilv.load_library.cache_clear()
    check_lv2_options({"uri": "urn:unchecked", "anything": 1})
    with pytest.raises(RtrumpetError, match="; install it"):
        lilv.Plugin(HALL)


def test_without_pyo_an_insert_plays_dry_and_says_why_once(tmp_path, monkeypatch, caplog):
    hide_pyo(tmp_path, monkeypatch)
    for _ in range(2):
        assert np.array_equal(offline(noise(0.1), chain(effect("eq"))).T, [noise(0.1)] * 2)
    assert caplog.messages == ["playing without effects, as pyo is missing; run `pip install pyo`"]


def test_another_package_adds_an_effect_and_the_limiter_holds_it(tmp_path, monkeypatch, caplog):
    install_left(tmp_path, monkeypatch)
    dry = sine(440, 0.1)
    sound = offline(dry, chain(effect("left", gain=0.5), wet=2), pieces=77)
    assert np.array_equal(sound.T, [dry, 0 * dry])
    assert abs(offline(dry, chain(effect("left", gain=90)))).max() == pytest.approx(CEILING)
    offline(dry, chain(effect("left", gian=1)))
    assert "did you mean 'gain'" in caplog.text
    for how, words in (("nan", "left failed .*; "), ("exit", "status 3; ")):
        with pytest.raises(RtrumpetError, match=words):
            offline(dry, chain(effect("left", breaks_by=how)))


@needs_pyo
@pytest.mark.parametrize("command", ["render", "follow", "resynth", "demo"])
def test_each_command_writes_stereo_with_the_tail(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hall.toml").write_text('format = 1\n[[effects.chain]]\ntype = "reverb"\n')
    tune = save_midi(tmp_path / "tune.mid", key(0, 0.5, 69))
    soundfile.write("in.wav", play(key(0, 0.5, 69), 0.6), RATE)
    inputs = {"render": ["tune.mid"], "demo": []}.get(command, ["in.wav"])
    assert main([command, *inputs, "-o", "out.wav", "--preset", "./hall.toml"]) == 0
    sound = soundfile.read("out.wav")[0]
    assert level_db(sound[:, 0] - sound[:, 1], 1.0, 1.2) > -70
    assert abs(sound[-100:]).max() < 1e-4
    if command == "render":
        assert abs(sound - render(tune, "./hall.toml")).max() < 2**-22
        dry = render(tune, replace(STEADY, effects=chain()))
        assert len(sound) > len(dry) + RATE
