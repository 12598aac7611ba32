"""The trumpet inside a user's own pyo patch."""

import gc
import subprocess
import sys

import numpy as np
import pytest
from effects_rig import chain, effect, offline, sine
from listening import (
    RATE,
    SILENT_DB,
    STEADY,
    harmonics_db,
    level_db,
    note_at,
    pitch_hz,
    pitch_track,
    preset_with,
)

import rtrumpet

pyo = pytest.importorskip("pyo")
BUFFER = 240


@pytest.fixture(scope="module")
def record():
    server = pyo.Server(RATE, 1, BUFFER, duplex=0, audio="manual", verbosity=1)
    server.deactivateMidi()
    server.boot().start()

    def record(source, duration_s):
        table = pyo.DataTable(round(duration_s * RATE))
        filler = pyo.TableFill(source, table)
        for _ in range(table.getSize() // BUFFER):
            server.process()
        filler.stop()
        return np.array(table.getTable())

    yield record
    gc.collect()
    server.stop()


def test_numbers_set_its_pitch_and_breath_and_it_slurs_and_stops(record):
    trumpet = rtrumpet.PyoTrumpet(65.3, 0.8, preset=STEADY)
    loud = record(trumpet, 0.5)
    assert note_at(loud, 0.3, 0.5) == pytest.approx(65.3, abs=0.05)
    trumpet.pitch, trumpet.breath = 72, 0.2
    soft = record(trumpet, 0.5)
    assert note_at(soft, 0.3, 0.5) == pytest.approx(72, abs=0.05)
    assert level_db(soft, 0.3, 0.5) < level_db(loud, 0.3, 0.5) - 8
    trumpet.breath = 0
    assert level_db(record(trumpet, 0.5), 0.4, 0.5) < SILENT_DB


def test_signals_modulate_it(record):
    wobble = pyo.Sine(2, mul=0.4, add=69)
    track = pitch_track(record(rtrumpet.PyoTrumpet(wobble, preset=STEADY), 1), 0.3, 0.9)
    assert (track.min(), track.max()) == pytest.approx((68.6, 69.4), abs=0.06)
    plunger, vibrato = pyo.Sig(0), pyo.Sig(0)
    trumpet = rtrumpet.PyoTrumpet(65, 0.8, vibrato, plunger, preset=STEADY)
    away = harmonics_db(record(trumpet, 0.5), 0.3, 0.5)
    plunger.value = 1
    assert harmonics_db(record(trumpet, 0.5), 0.3, 0.5)[7] < away[7] - 6
    plunger.value, vibrato.value = 0, 1
    assert np.ptp(pitch_track(record(trumpet, 1), 0.5, 0.9)) == pytest.approx(0.5, abs=0.12)


def test_hz_are_what_sounds_whatever_the_tuning(record):
    preset = preset_with(player={"tuning_hz": 415, "transpose_semitones": -2})
    sound = record(rtrumpet.PyoTrumpet(500, unit="hz", preset=preset), 0.5)
    assert 1200 * np.log2(pitch_hz(sound, 0.3, 0.5) / 500) == pytest.approx(0, abs=5)


def test_mul_add_and_stop_work_as_on_any_pyo_object(record):
    plain = record(rtrumpet.PyoTrumpet(), 0.2)
    trumpet = rtrumpet.PyoTrumpet(mul=pyo.Sig(0.5), add=0.1)
    assert record(trumpet, 0.2) == pytest.approx(0.5 * plain + 0.1, abs=1e-6)
    assert not record(trumpet.stop(), 0.1).any()
    assert level_db(record(trumpet.play() - 0.1, 0.1), 0, 0.1) > -40


def test_numpys_numbers_and_one_stream_of_an_object_are_inputs(record):
    pitches = pyo.Sig([60, 67])
    trumpet = rtrumpet.PyoTrumpet(pitches[1], np.float64(0.7), np.int64(0), preset=STEADY)
    assert note_at(record(trumpet, 0.5), 0.3, 0.5) == pytest.approx(67, abs=0.05)


def test_it_lives_as_long_as_arithmetic_on_it_and_no_longer(record):
    plain = record(rtrumpet.PyoTrumpet(), 0.2)
    gc.collect()
    server = pyo.Sig(0).getServer()
    count = len(server.getStreams())
    scaled = rtrumpet.PyoTrumpet() * 0.5 + 0.1
    gc.collect()
    assert record(scaled, 0.2) == pytest.approx(0.5 * plain + 0.1, abs=1e-6)
    del scaled
    assert len(server.getStreams()) == count


def test_the_server_may_run_while_it_is_being_made(record, monkeypatch, capfd):
    make_scan = pyo.TableScan

    def interrupted(*arguments, **options):
        record(pyo.Sig(0), 0.01)
        return make_scan(*arguments, **options)

    monkeypatch.setattr(pyo, "TableScan", interrupted)
    assert level_db(record(rtrumpet.PyoTrumpet(), 0.2), 0.1, 0.2) > -40
    assert not capfd.readouterr().err


def test_a_render_with_effects_leaves_the_users_server_alone(record):
    trumpet = rtrumpet.PyoTrumpet(70, preset=STEADY)
    assert len(offline(sine(440, 0.1), chain(effect("reverb")), 44_100)) > 44_100
    assert pyo.Sig(0).getSamplingRate() == RATE
    assert note_at(record(trumpet, 0.5), 0.3, 0.5) == pytest.approx(70, abs=0.05)


def test_misuse_says_what_to_do(record, tmp_path):
    for options in ({"unit": "cents"}, {"breath": "hard"}):
        with pytest.raises(rtrumpet.RtrumpetError, match="; "):
            rtrumpet.PyoTrumpet(**options)
    command = [sys.executable, "-c", "from rtrumpet import *; PyoTrumpet()"]
    assert b"no pyo server is booted; " in subprocess.run(command, capture_output=True).stderr
    (tmp_path / "pyo.py").write_text("raise ImportError")
    assert b"pyo is missing; " in subprocess.run(command, capture_output=True, cwd=tmp_path).stderr
