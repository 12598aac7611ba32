"""Exclusive WASAPI and ASIO, on any system, with a stand-in for sounddevice."""

import logging
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from rtrumpet.cli.commands import devices as devices_command
from rtrumpet.cli.doctor import devices as doctor
from rtrumpet.devices.audio import asio, discovery, portaudio_stream
from rtrumpet.devices.audio.discovery import choose_device, find_again, find_device, look_again
from rtrumpet.devices.audio.formats import offered_format
from rtrumpet.devices.audio.playback import Playback
from rtrumpet.devices.audio.portaudio import portaudio
from rtrumpet.devices.audio.stream import open_stream
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.live import block_trial

STAND_IN = Path(__file__).with_name("windows_stand_in")
CACHES = portaudio, asio.asio_portaudio, portaudio_stream._say_once


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    """The stand-in as it is without ASIO."""
    monkeypatch.syspath_prepend(STAND_IN)
    monkeypatch.setenv("PYTHONPATH", str(STAND_IN))
    monkeypatch.setenv("SD_ENABLE_ASIO", "1")  # as some users have, for other programs
    monkeypatch.setitem(sys.modules, "sounddevice", None)  # so that the real one is put back
    del sys.modules["sounddevice"]
    monkeypatch.setattr(asio, "driver_names", lambda: ["Sold last year", "Studio USB"])
    monkeypatch.setattr(discovery, "jack_client", lambda: None)
    for cache in CACHES:
        cache.cache_clear()
    yield portaudio().sounddevice
    for cache in CACHES:
        cache.cache_clear()


@pytest.fixture
def said(caplog):
    with caplog.at_level(logging.INFO, log.name):
        yield lambda: caplog.messages


def play_on(device, block_frames=None, rate_hz=48_000):
    stream = open_stream(device, rate_hz, block_frames, 2, 0, Playback.zeroed())
    stream.close()
    return stream


@pytest.mark.parametrize(
    ("direction", "name", "option"),
    [("output", "Speakers", "--device"), ("input", "Microphone", "--input")],
)
def test_the_default_is_exclusive_and_says_once_how_to_share(direction, name, option, said):
    streams = [play_on(choose_device(direction, None)) for _ in range(2)]
    assert str(streams[0].device) == f"{name} (WASAPI exclusive)"
    assert streams[0].latency_s == 160 / 48_000
    assert not streams[0].reports_dropouts
    (line,) = said()
    assert "locks other programs out" in line
    assert f"`{option} shared`" in line
    assert str(choose_device(direction, "shared")) == f"{name} (WASAPI shared)"


def test_another_device_than_the_default_is_shared_by_its_name(said):
    play_on(choose_device("output", "monitor"))
    assert '`--device "Monitor (WASAPI shared)"`' in said()[0]


def test_shared_mode_can_be_chosen_and_locks_nobody_out(windows, said):
    assert str(play_on(choose_device("output", "shared")).device) == "Speakers (WASAPI shared)"
    assert not windows.streams[0].is_exclusive
    assert not said()


@pytest.mark.parametrize("rate_hz", [48_000, 44_100])
def test_a_device_that_refuses_exclusive_mode_is_shared(rate_hz, windows, said):
    windows.allows_exclusive, device = False, choose_device("output", None)
    assert offered_format(device, rate_hz, (rate_hz, rate_hz), (2, 1)) == (rate_hz, 2)
    stream = play_on(device, None, rate_hz)
    assert (str(stream.device), stream.latency_s) == ("Speakers (WASAPI shared)", 0.01)
    (line,) = said()
    assert line.startswith("Speakers refuses exclusive mode, so it is shared")
    assert portaudio().open_streams == 0


@pytest.mark.parametrize(
    ("name", "wished", "frames"),
    [
        *(("exclusive", None, 160), ("exclusive", 32, 160), ("exclusive", 256, 256)),
        *(("shared", None, 480), ("shared", 64, 480), ("asio", None, 256), ("asio", 100, 128)),
    ],
)
def test_the_block_of_the_callback_is_that_of_the_device(name, wished, frames):
    device = choose_device("output", name)
    play_on(device, wished)
    (stream,) = discovery.host_of(device).sounddevice.streams
    assert stream.callback_frames == stream.device_frames == frames


def test_every_listed_number_and_name_chooses_its_own_device(capsys, monkeypatch):
    monkeypatch.setattr(devices_command, "list_controllers", dict)
    monkeypatch.setattr(asio, "driver_names", lambda: ["Studio USB"])
    devices_command.run(None)
    outputs, _, inputs = capsys.readouterr().out.partition("Audio inputs")
    assert "ASIO" not in inputs
    lines = outputs.splitlines()[1:]
    assert len(lines) == 6
    for line in lines:
        number, name = line.strip(" *").partition(",")[0].split(maxsplit=1)
        assert str(choose_device("output", number)) == str(choose_device("output", name)) == name
        assert find_device("input", number) is None  # which `follow --device` would take too


def test_no_asio_driver_is_loaded_until_one_is_chosen(windows):
    play_on(choose_device("output", None))
    look_again([choose_device("output", None)])
    assert not windows.HAS_ASIO
    assert asio.asio_portaudio.cache_info().currsize == 0


def test_an_asio_driver_sees_one_thread_whichever_uses_it():
    device = choose_device("output", "asio")
    assert (str(device), device.rate_hz) == ("Studio USB (ASIO)", 48_000)
    with ThreadPoolExecutor(1) as other:
        other.submit(offered_format, device, None, (8000, 96_000), (2,)).result()
        other.submit(play_on, device).result()
    look_again([device])
    play_on(device)
    (thread,) = asio.asio_portaudio().sounddevice.threads
    assert thread.is_alive()
    assert thread is not threading.current_thread()


@pytest.mark.parametrize(
    ("fault", "words"), [("crash", "driver crashes"), ("unplugged", "does not start")]
)
def test_a_broken_asio_driver_costs_one_line(fault, words, monkeypatch, said):
    monkeypatch.setenv("ASIO_FAULT", fault)
    with pytest.raises(RtrumpetError, match=words):
        choose_device("output", "asio")
    assert find_device("output", "Studio USB (ASIO)") is None  # the choice of last time
    (line,) = said()
    assert words in line
    assert play_on(choose_device("output", None)).device.system == "WASAPI exclusive"


def test_an_asio_card_is_found_when_it_comes_back(monkeypatch):
    device = choose_device("output", "Studio")
    monkeypatch.setenv("ASIO_FAULT", "unplugged")
    look_again([device])
    assert find_again(device) is None
    monkeypatch.delenv("ASIO_FAULT")
    assert choose_device("output", "Studio") == device


@pytest.mark.parametrize(("system", "cure"), [("win32", "ASIO"), ("darwin", "AirPlay")])
def test_the_doctor_suggests_what_the_system_has_and_never_jack(system, cure, monkeypatch):
    def slow_trial(device, frames):
        return block_trial.Trial(frames, 0.04, 0.01, 0, None)

    monkeypatch.setattr(block_trial, "try_block", slow_trial)
    for module in (doctor, discovery):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=system))
    setup = SimpleNamespace(device=None, input=None)
    advice = str(list(doctor.block(setup)))
    assert "`--block 160`" in advice
    assert cure in advice
    portaudio().found = []
    advice += str(list(doctor.microphone(setup)))
    assert "connect a sound card" in advice
    assert "JACK" not in advice
