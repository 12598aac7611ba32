"""`rtrumpet play` and `follow` on a real JACK server."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from listening import (
    COMMAND,
    RATE,
    SILENT_DB,
    STEADY_FILE,
    bend,
    blow,
    cc,
    envelope_db,
    key,
    level_db,
    note_at,
    on,
    play,
    run,
)
from live_instrument import held_notes, status_after
from paced_rig import PacedRig
from singing import NOTE_S, TUNE, sing_notes

from scripts.support.jack_rig import jack_server, wait_until

pytestmark = pytest.mark.live


@pytest.fixture(scope="module")
def server():
    with jack_server(128, is_synchronous=True):
        yield


@pytest.fixture
def rig(server):
    with PacedRig("wind-controller") as rig:
        yield rig


@contextmanager
def started(folder, *arguments, ready="ready"):
    """Yields the process and a function that waits for words in its output."""
    log = folder / "log"
    with log.open("w") as file:
        command = [*COMMAND, *arguments, "--preset", STEADY_FILE]
        # In shared settings, one test's breath would make the next one's first key wait for more.
        environment = os.environ | {"RTRUMPET_CONFIG": str(folder / "config")}
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=file, env=environment)

    def says(words):
        wait_until(lambda: words in log.read_text() or process.poll() is not None, words)
        assert words in log.read_text()
        return log.read_text()

    try:
        says(ready)
        yield process, says
    finally:
        status_after(process, signal.SIGINT)


def test_a_controller_plays_what_a_render_would(rig, tmp_path):
    phrase = (
        blow(0.1, 80) + key(0.1, 0.802, 60) + key(0.8, 2.2, 67) + bend(1.5, 0.5) + cc(2.2, 2, 0)
    )
    with started(tmp_path, "play") as (process, says):
        sound = rig.perform(phrase, 3)
    rendered = play(phrase, 3)
    for time_s, note in ((0.5, 60), (1.2, 67), (1.9, 68)):
        span = time_s, time_s + 0.25
        assert note_at(sound, *span) == pytest.approx(note, abs=0.02)
        assert level_db(sound, *span) == pytest.approx(level_db(rendered, *span), abs=0.3)
    assert level_db(sound, 2.8, 2.95) < SILENT_DB
    assert process.returncode == 0
    output = says("stopped")
    assert "system (JACK Audio Connection Kit), 48000 Hz, 128 frames, latency 5.3 ms" in output
    assert "wind-controller:out" in output
    assert not rig.controller.get_ports("rtrumpet")


def test_port_picks_by_name_and_a_daw_reaches_the_virtual_port(rig, tmp_path):
    options = "--port", "WIND", "--device", "syst", "--block", "32", "--transpose", "2"
    with PacedRig("daw") as daw, started(tmp_path, "play", *options):
        assert rig.midi_out.number_of_connections == 1
        assert daw.midi_out.number_of_connections == 0
        daw.midi_out.connect("rtrumpet:rtrumpet")
        assert note_at(daw.perform(on(0, 60), 0.8), 0.5, 0.75) == pytest.approx(62, abs=0.02)


def test_a_link_that_loses_its_heartbeat_is_released(rig, tmp_path):
    heartbeat = [(n / 10, b"\xfe") for n in range(10)]
    with started(tmp_path, "play"), rig.in_real_time():
        sound = rig.perform(heartbeat + on(0, 64), 2.2)
    assert note_at(sound, 0.7, 0.95) == pytest.approx(64, abs=0.02)
    assert level_db(sound, 2, 2.15) < SILENT_DB


def test_the_computer_keyboard_plays_in_a_terminal(rig):
    import pty
    import termios

    ours, theirs = pty.openpty()
    screen = bytearray()
    os.set_blocking(ours, False)

    def shows(words):
        def read():
            with suppress(BlockingIOError):
                screen.extend(os.read(ours, 65536))
            return words.encode() in screen

        wait_until(read, words)

    command = ["setsid", "--ctty", "--wait", *COMMAND, "play", "--preset", STEADY_FILE]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        try:
            shows("note --")
            rig.at(0, lambda: os.write(ours, b"h"))
            with rig.in_real_time():
                sound = rig.perform([], 0.7)
            note = sound[np.argmax(abs(sound) > 1e-4) :]
            assert note_at(note, 0.1, 0.35) == pytest.approx(69, abs=0.03)
            shows("note A4   breath ####")
        finally:
            os.write(ours, b"q")
    assert process.returncode == 0
    assert termios.tcgetattr(theirs)[3] & termios.ECHO


HOLD_THE_LOCK = """
import ctypes, sys
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.devices.audio.discovery import choose_device
from rtrumpet.live.trumpet import LiveTrumpet
output = choose_device("output", None)
with LiveTrumpet(load_preset(sys.argv[1]), load_controller_map(), output) as live:
    live.input.send_midi(bytes([0x90, 70, 99]))
    print("holding", flush=True)
    ctypes.PyDLL(None).getchar()  # PyDLL keeps the interpreter lock while it waits
"""


def test_sound_goes_on_while_python_holds_its_lock(rig):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD_THE_LOCK, STEADY_FILE], **pipes) as process:
        assert process.stdout.readline() == b"holding\n"
        assert note_at(rig.perform([], 1), 0.5, 0.95) == pytest.approx(70, abs=0.02)


def test_the_demo_plays_live(rig, tmp_path):
    with started(tmp_path, "demo", ready="playing"), rig.in_real_time():
        sound = rig.perform([], 1.6)
    assert 70 in held_notes(sound, 0.1, tolerance=0.2)


def test_devices_lists_both_kinds(rig):
    listing = run("devices").stdout
    assert "system (JACK Audio Connection Kit), 2 channels, 48000 Hz" in listing
    assert "wind-controller:out" in listing


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--device", "nonesuch", "no audio output matches 'nonesuch'"),
        ("--port", "nonesuch", "no MIDI input matches 'nonesuch'"),
    ],
)
def test_a_wrong_device_gets_one_line(server, option, value, message):
    done = run("play", option, value)
    (line,) = (line for line in done.stderr.splitlines() if line.startswith("rtrumpet: "))
    assert done.returncode == 1
    assert message in line
    assert done.stderr.endswith(f"{line}\n")


def test_a_microphone_is_followed_in_tune_in_time_and_as_midi(rig, tmp_path):
    voice = np.append(sing_notes(TUNE), np.zeros(RATE // 2, np.float32))
    with started(tmp_path, "follow", "--midi-out") as (process, says):
        says("sends only zeros")
        rig.listen_to_midi("rtrumpet-follow")
        sound = rig.sing(voice, channel=2)
    assert process.returncode == 0
    starts_s, delays_s = NOTE_S * np.arange(len(TUNE)) + 0.08, []
    for start_s, note in zip(starts_s, TUNE, strict=True):
        assert note_at(sound, start_s + 0.15, start_s + 0.3) == pytest.approx(note, abs=0.05)
        levels_db = envelope_db(sound, start_s, start_s + 0.3, window_s=0.002)
        delays_s.append(np.argmax(levels_db > np.median(levels_db) - 20) / RATE)
    assert np.median(delays_s) < 0.025
    assert level_db(sound, 3.4, 3.6) < SILENT_DB
    played = [[message[1] for message in rig.received if message[0] == x] for x in (0x90, 0x80)]
    assert played == [list(TUNE)] * 2
    assert max(message[2] for message in rig.received if message[:2] == b"\xb0\x02") > 60


def test_a_harmony_stops_even_with_the_output_wired_to_the_input(rig, tmp_path):
    voice = np.append(sing_notes([60], note_s=1, rms=0.01), np.zeros(2 * RATE, np.float32))
    command = "follow", "--harmony", "-12", "--transpose", "12", "--channel", "1"
    with started(tmp_path, *command):
        plain, wired_later = rig.sing(voice), rig.sing(voice, is_fed_back=True)
    with started(tmp_path, *command):
        wired = rig.sing(voice, is_fed_back=True)
    assert note_at(plain, 0.5, 0.9) == pytest.approx(60, abs=0.05)
    usual_db = level_db(plain, 0.5, 0.9)
    assert envelope_db(wired, 0, 2, 0.04).max() == pytest.approx(usual_db, abs=4)
    # It swells slowly until the canceller finds the new echo, and the threads decide when that is.
    assert envelope_db(wired_later, 0, 0.6, 0.04).max() < usual_db + 14
    assert level_db(wired_later, 0.5, 0.9) > -45
    assert max(level_db(sound, 2.5, 3) for sound in (wired, wired_later)) < SILENT_DB


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--input", "nothing"], "no audio input matches 'nothing'"),
        (["--channel", "9"], "has no channel 9"),
        (["--midi-out", "nothing"], "no MIDI output matches 'nothing'"),
    ],
)
def test_follow_names_what_it_cannot_find(server, arguments, words):
    done = run("follow", *arguments)
    assert done.returncode == 1
    assert words in done.stderr.splitlines()[-1]
