"""`rtrumpet play` as a client of a real JACK server."""

import signal

import numpy as np
import pytest
import soundfile
from listening import RATE, STEADY_FILE, cc, note_at, on
from live_instrument import Instrument
from paced_rig import PacedRig

from rtrumpet import render
from rtrumpet.midi.key_tuning import tuning_dump
from scripts.support.jack_rig import jack_client, jack_server, wait_until

pytestmark = pytest.mark.live
BLOCK = 512


@pytest.fixture(scope="module")
def rig():
    with jack_server(BLOCK, True, "rtrumpet-client"), PacedRig("wind-controller") as rig:
        yield rig


def test_its_ports_have_names_and_a_note_sounds_at_its_own_frame(rig, tmp_path):
    starts = 4800 + (18 * BLOCK + 37) * np.arange(16)  # all over the block
    taps = [x for start_s in starts / RATE for x in on(start_s, 70) + cc(start_s + 0.03, 120, 0)]
    instrument = Instrument(tmp_path, rig)
    instrument.start()
    try:
        names = {port.shortname for port in rig.controller.get_ports("rtrumpet:")}
        sound = rig.perform(taps, starts[-1] / RATE + 0.1)
    finally:
        instrument.stop()
    assert names == {"left", "right", "rtrumpet", "controller_1"}
    delays = [np.argmax(abs(sound[start - BLOCK :]) > 1e-5) - BLOCK for start in starts]
    assert 0 <= min(delays) <= max(delays) < 0.001 * RATE
    assert np.ptp(delays) < 0.0005 * RATE


def test_through_a_mixer_the_latency_is_true_and_ctrl_c_keeps_the_take(rig, tmp_path):
    instrument, mixer = Instrument(tmp_path, rig), jack_client("mixer")
    ports = mixer.inports.register("in"), mixer.outports.register("out")
    mixer.set_process_callback(lambda _: np.copyto(ports[1].get_array(), ports[0].get_array()))
    with mixer:
        mixer.connect(ports[1], "system:playback_1")
        instrument.start(options=("--preset", STEADY_FILE, "--device", "mixer"))
        try:
            instrument.send_osc("record", 1)
            wait_until(lambda: list(instrument.takes.glob("*.wav")), "a take")
            sound = rig.perform(on(0, 69), 0.5)
        finally:
            status = instrument.status_after(signal.SIGINT)
    assert status == 0
    assert note_at(sound, 0.2, 0.49) == pytest.approx(69, abs=0.03)
    assert "512 frames, latency 21.3 ms" in instrument.says("recorded ")
    take = soundfile.read(next(instrument.takes.glob("*.wav")))[0][:, 0]
    assert note_at(take[np.argmax(abs(take) > 1e-4) :], 0.2, 0.45) == pytest.approx(69, abs=0.03)


def test_a_tuning_dump_is_played_and_kept_in_the_take(rig, tmp_path):
    dump = tuning_dump(key - 0.5 for key in range(1, 129))
    instrument = Instrument(tmp_path, rig)
    instrument.start()
    try:
        instrument.send_osc("record", 1)
        wait_until(lambda: list(instrument.takes.glob("*.wav")), "a take")
        sound = rig.perform([(0, dump), *on(0.05, 69)], 0.5)
    finally:
        instrument.status_after(signal.SIGINT)
    assert note_at(sound, 0.25, 0.49) == pytest.approx(69.5, abs=0.03)
    again = render(next(instrument.takes.glob("*.mid")))[:, 0]
    assert note_at(again[np.argmax(abs(again) > 1e-4) :], 0.2, 0.4) == pytest.approx(69.5, abs=0.03)
