"""The plug-in in jalv, on a real JACK server."""

import subprocess
from contextlib import suppress

import pytest
from listening import key, note_at

from rtrumpet.plugin.contents import InstrumentContents
from scripts.support.jack_rig import Rig, jack, jack_server, wait_until

pytestmark = [pytest.mark.hosted, pytest.mark.live]


def is_connected(rig):
    """JACK refuses until jalv is active."""
    with suppress(jack.JackError):
        rig.controller.connect(rig.midi_out, "horn:midi")
    return rig.midi_out.connections


def test_it_plays_midi_from_a_port(home):
    command = "jalv", "-n", "horn", "-c", "transposition=-2", InstrumentContents.uri
    with (
        jack_server(256, True, "rtrumpet-jalv"),
        Rig() as rig,
        subprocess.Popen(command, stdin=subprocess.PIPE),  # it ends with its input
    ):
        wait_until(lambda: is_connected(rig), "jalv")
        rig.controller.connect("horn:left", "system:playback_1")
        sound = rig.perform(key(0.1, 0.8, 69), 1)
    assert note_at(sound, 0.3, 0.7) == pytest.approx(67, abs=0.1)
