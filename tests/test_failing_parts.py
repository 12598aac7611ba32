"""A fault in our own code, met by a thread that serves the player: it says so once and goes on."""

import asyncio
import sys
from urllib.parse import urlsplit

import pytest
from listening import SILENT_DB, STEADY_FILE, cc, level_db, note_at, off, on
from pythonosc.udp_client import SimpleUDPClient
from test_live import HAS_JACK
from test_live_effects import wait_for
from test_panel_server import Notebook, converse
from test_session import Remote

from rtrumpet.service.osc import serve_osc
from rtrumpet.service.panel import serve_panel

if HAS_JACK:
    from jack_rig import Rig, jack_server

NOTE = b"\x90\x3c\x63"


class Faulty(Notebook):
    def panic(self):
        raise ZeroDivisionError


def test_osc_outlives_a_command_that_fails(caplog):
    session = Faulty()
    with (
        serve_osc(session, "127.0.0.1", 0) as address,
        SimpleUDPClient("127.0.0.1", urlsplit(f"//{address}").port) as client,
    ):
        for name, arguments in (("panic", []), ("panic", []), ("note", [60, 99])):
            client.send_message(f"/rtrumpet/{name}", arguments)
        wait_for(lambda: ("send_midi", NOTE, "OSC") in session.calls)
    assert [line.startswith("OSC failed (ZeroDivision") for line in caplog.messages] == [True]


def test_the_panel_outlives_a_command_that_fails(caplog):
    async def conversation(link):
        for command in (["panic"], ["panic"], ["send_midi", *NOTE]):
            await link.send_json(command)
        while ("send_midi", NOTE, "panel 1") not in session.calls:
            await asyncio.sleep(0.01)

    with serve_panel(session := Faulty(), "127.0.0.1", 0) as url:
        converse(url, conversation)
    assert [line.startswith("the panel failed (Zero") for line in caplog.messages] == [True]


def test_a_panel_that_cannot_start_gets_one_line(caplog, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtrumpet.service.panel_server", None)
    with serve_panel(Notebook(), "127.0.0.1", 0):
        wait_for(lambda: caplog.messages)
    assert ["plays on without it" in line for line in caplog.messages] == [True]


@pytest.mark.skipif(not HAS_JACK, reason="needs Linux with jackd2 and libportaudio2")
def test_midi_that_fails_or_overflows_ends_its_notes_and_is_heard_again():
    with (
        jack_server(256, True, "rtrumpet-faulty"),
        Rig("faulty-controller") as rig,
        Remote("--preset", STEADY_FILE) as remote,
    ):
        remote("setattr(session.router, '_change_program', None)")
        sound = rig.perform([*on(0, 64), (0.1, b"\xc0\x01"), *on(0.5, 67)], 0.9)
        assert level_db(sound, 0.4, 0.49) < SILENT_DB
        assert note_at(sound, 0.7, 0.89) == pytest.approx(67, abs=0.03)
        assert remote.state()["notice"]["text"].startswith("MIDI input failed (TypeError")

        remote("session.rig.live._at.lock.acquire()")  # which keeps the MIDI thread waiting
        flood = [message for n in range(17_000) for message in cc(n / 40_000, 21, n % 128)]
        rig.perform(flood + off(0.45, 67), 0.5)
        remote("session.rig.live._at.lock.release()")
        wait_for(lambda: "sent too much" in remote.state()["notice"]["text"])
        assert level_db(rig.perform([], 0.3), 0.2, 0.29) < SILENT_DB
