"""OSC against the real `rtrumpet play` on JACK."""

import socket
from pathlib import Path
from unittest.mock import Mock

import pytest
import soundfile
from listening import STEADY_FILE, note_at
from live_instrument import playing
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

from rtrumpet.service.osc.addresses import NAMES, obey
from scripts.support.jack_rig import wait_until


@pytest.fixture(scope="module")
def instrument(tmp_path_factory):
    with playing(tmp_path_factory.mktemp("osc"), "rtrumpet-panel-osc") as instrument:
        yield instrument


@pytest.fixture
def send(instrument):
    def send(what, *arguments):
        datagram = what if isinstance(what, bytes) else message(what, *arguments).dgram
        port.sendto(datagram, ("127.0.0.1", instrument.osc_port))

    with socket.socket(type=socket.SOCK_DGRAM) as port:
        yield send
        send("panic", 1.0)
        instrument.wait_for_silence()


def message(name, *arguments):
    return build_msg(f"/rtrumpet/{name}", list(arguments))


def bundle(*contents):
    builder = OscBundleBuilder(IMMEDIATELY)
    for content in contents:
        builder.add_content(content)
    return builder.build()


@pytest.mark.live
def test_notes_bends_and_parameters_as_floats_or_ints_and_in_bundles(instrument, send):
    send("note", 60.0, 100.0)
    send("panic", 0.0)
    instrument.wait_for_note(60)
    send(bundle(message("note", 60, 0), bundle(message("note", 64), message("bend", 0.5))).dgram)
    instrument.wait_for_note(65)
    send("note", 64, 0)
    instrument.wait_for_silence()
    send("bend", 0)
    send("parameter/player/transpose_semitones", 2.0)
    for form, note in (((144, 65.0, 99), 67), ((b"\x90\x43\x63",), 69), (((0, 144, 69, 99),), 71)):
        send("midi", *form)
        instrument.wait_for_note(note)
    send("parameter/player/transpose_semitones", 0)


@pytest.mark.live
def test_physical_controls_take_the_instrument_until_the_next_note(instrument, send):
    send("note", 65, 100)
    instrument.wait_for_note(65)
    send("mouth_pressure", 0)
    instrument.wait_for_silence()
    send("lip_frequency", 350)
    send("mouth_pressure", 3000)
    wait_until(lambda: instrument.level_db() > -50, "the lips")
    assert note_at(instrument.rig.perform([], 0.4), 0.2, 0.39) == pytest.approx(70, abs=0.5)
    send("note", 62, 100)
    instrument.wait_for_note(62)


@pytest.mark.live
def test_a_technique_is_heard_and_a_take_is_made(instrument, send):
    send("record", True)
    send("note", 67, 100)
    instrument.wait_for_note(67)
    send("volume", 0)
    instrument.wait_for_silence()
    send("volume", 1)
    send("record", 0.0)
    instrument.says("recorded")
    (take,) = instrument.takes.glob("*.wav")
    assert abs(soundfile.read(take)[0]).max() > 0.05


@pytest.mark.live
def test_bad_messages_are_warned_of_once_and_stop_nothing(instrument, send):
    negative_size = b"#bundle\0" + bytes(8) + b"\xff\xff\xff\xfc"
    for _ in range(2):
        for junk in (b"", b"\xff", b"/\xff\0\0", b"/a\0\0,i\0\0", b"/a\0\0,c\0\0", negative_size):
            send(junk)
        send("noet", 60)
        send("note", "sixty")
        send("bend", float("nan"))
        send("midi", 60)
        send("preset", str(STEADY_FILE))
        send("parameter/lips/damping", 9)
    send("breath")
    log = instrument.says("/rtrumpet/breath")
    assert log.count("warning: OSC") == 8
    assert "did you mean '/rtrumpet/note'?" in log
    assert "there is no preset" in log


@pytest.mark.live
def test_a_preset_is_chosen_by_id_or_by_index(instrument, send):
    for choice, preset_id in (("straight-mute", "straight-mute"), (0.0, "default")):
        send("preset", choice)
        instrument.saves(preset_id)


def test_a_limit_survives_single_precision():
    sent, session = message("parameter/lips/frequency_ratio", 0.8), Mock()
    obey(session, sent.address, sent.params)
    session.set_parameter.assert_called_once_with("lips.frequency_ratio", 0.8)


def test_the_manual_lists_every_address():
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "midi.md").read_text("utf-8")
    assert [name for name in NAMES if f"`{name}`" not in manual] == []
