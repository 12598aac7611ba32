"""`rtrumpet doctor` on a real JACK server with a loop-back, and on broken machines."""

import os
import re
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
from listening import COMMAND, PORTAUDIO_PACKAGE, RATE, run
from scipy import signal

from rtrumpet import RtrumpetError
from rtrumpet.devices.audio.round_trip import find_echo, probe
from rtrumpet.live.block_trial import Trial, climb
from scripts.support.jack_rig import PATIENCE_S, jack_client, jack_server

PERIOD, CABLE = 256, 333


@contextmanager
def loop_back(report):
    """A sound card whose first output reaches its second input, CABLE samples late.

    Yields the blocks that it hears, and what the report said as the first sound came.
    """
    client = jack_client("cable")
    plug, _ = (client.inports.register(f"playback_{n}") for n in (1, 2))
    unused, socket = (client.outports.register(f"capture_{n}") for n in (1, 2))
    blocks, said, line = [], [], np.zeros(CABLE + PERIOD, np.float32)

    @client.set_process_callback
    def carry(_frames):
        blocks.append(plug.get_array().copy())
        if not said and blocks[-1].any():
            said.append(report.read_text())
        line[:] = np.append(line[PERIOD:], blocks[-1])
        unused.get_array()[:], socket.get_array()[:] = 0, -0.5 * line[:PERIOD]

    with client:
        yield blocks, said


@pytest.mark.live
def test_it_measures_a_known_delay_and_makes_no_sound_but_the_announced_hiss(tmp_path):
    report = tmp_path / "report"
    command = [*COMMAND, "doctor", "--device", "cable", "--input", "cable"]
    with (
        jack_server(PERIOD, True, "rtrumpet-doctor"),
        loop_back(report) as (blocks, said),
        report.open("w") as file,
    ):
        doctor = subprocess.run(command, stdout=file, timeout=PATIENCE_S)
    text, sound = report.read_text(), np.concatenate(blocks)
    assert doctor.returncode == 0, text
    # JACK closes a loop in its graph with the block before.
    assert f"round trip  {CABLE + PERIOD} samples, 12.3 ms, to input 2" in text
    assert re.search(rf"block +{PERIOD} frames: \d+ dropouts in 3 s, load", text)
    assert re.search(r"ok +cache +\d+ intact entries|is empty", text)
    assert "hiss follows" in said[0]
    assert np.count_nonzero(sound) <= RATE // 2
    assert -41 < 20 * np.log10(abs(sound).max()) <= -40


def test_a_broken_machine_gets_a_cure_for_each_part(tmp_path):
    modules = {
        "sounddevice": "raise OSError('PortAudio library not found')",
        "numba": "raise ImportError('Numba needs NumPy 1.26\\nor less')",
        "pyo": "print('chatter'); raise ModuleNotFoundError(name='pyo')",
        "rtmidi": "import os; os._exit(11)",
    }
    for name, text in modules.items():
        (tmp_path / f"{name}.py").write_text(text)
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    done = run("doctor", env=os.environ | {"PYTHONPATH": path})
    assert (done.returncode, done.stderr) == (1, "")
    for line in (
        r"fault +libraries +numba does not load \(Numba needs NumPy 1.26 or less\).*reinstall",
        r"advice +libraries +pyo is missing, so presets with effects play dry; run .*install pyo",
        rf"fault +output +no audio: .*{PORTAUDIO_PACKAGE}",
        r"fault +MIDI +the check crashed with status 11",
        r"note +round trip +not checked, as it needs the output",
        "Not ready",
    ):
        assert re.search(f"^{line}", done.stdout, re.MULTILINE), done.stdout


def room(seed):
    """Mains hum 20 dB above the probe's peak, and noise."""
    hum = 0.1 * np.sin(2 * np.pi * 50.3 * np.arange(RATE) / RATE)
    return hum[:, None] + np.random.default_rng(seed).normal(0, 0.001, (RATE, 2))


@pytest.mark.parametrize("delay", [0, 1234, 23_000])
def test_the_echo_is_found_through_a_small_loudspeaker_in_a_noisy_room(delay):
    band = signal.butter(1, (300, 8000), "bandpass", fs=RATE, output="sos")
    heard = room(delay)
    heard[delay : delay + RATE // 2, 1] += 0.1 * signal.sosfilt(band, probe(RATE))
    echo = find_echo(heard, RATE)
    assert echo.delay_frames == pytest.approx(delay, abs=1)
    assert (echo.channel, echo.is_steady) == (2, True)


def test_no_echo_is_made_up_and_a_slipping_one_is_not_trusted():
    assert [find_echo(room(seed), RATE) for seed in range(5)] == [None] * 5
    assert find_echo(np.zeros((RATE, 1)), RATE) is None
    slipped = np.insert(probe(RATE), RATE // 3, np.zeros(128))
    heard = np.pad(slipped, (500, RATE - 500 - len(slipped)))
    assert not find_echo(heard[:, None], RATE).is_steady


def test_the_search_passes_refusals_dropouts_and_high_load_and_stops_at_the_first_safe_block():
    def attempt(frames):
        if frames == 32:
            raise RtrumpetError("refused")
        return Trial(frames, 0.01, 0.7 if frames == 128 else 0.1, int(frames == 64), True)

    assert [trial.block_frames for trial in climb(attempt)] == [64, 128, 256]
    with pytest.raises(RtrumpetError, match="refused"):
        list(climb(attempt, [32]))
