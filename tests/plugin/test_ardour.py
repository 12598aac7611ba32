"""Ardour scans the plug-in, saves a song with it, and opens that again to bounce it."""

import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree as xml

import mido
import numpy as np
import pytest
import soundfile
from hosts import difference_db, engine_sound
from listening import RATE, cc, key, level_db, note_at

from rtrumpet.files.presets.folders import FACTORY_IDS

pytestmark = pytest.mark.hosted
TICKS_IN_S = 3840  # Ardour's own, at its usual tempo
BREATH = [x for n in range(60) for x in cc((800 + 14 * n) / TICKS_IN_S, 2, n + 3)]
MESSAGES = sorted(BREATH + key(0.25, 1.125, 60) + key(1, 3, 65))


def write_track(path):
    song, last = mido.MidiFile(type=0, ticks_per_beat=TICKS_IN_S // 2), 0
    track = song.add_track()
    for time_s, data in MESSAGES:
        tick = round(time_s * TICKS_IN_S)
        track.append(mido.Message.from_bytes(data, time=tick - last))
        last = tick
    song.save(path)


def add_region(folder):
    """Without a window, Ardour's scripts cannot import a file."""
    write_track(folder / "interchange/song/midifiles/horn.mid")
    tree = xml.parse(folder / "song.ardour")
    file = {"name": "horn.mid", "type": "midi"}
    source = xml.SubElement(tree.find("Sources"), "Source", file, id="9001", flags="", origin="")
    xml.SubElement(source, "InterpolationStyle", parameter="midicc-0-2", style="Discrete")
    place = {"id": "9002", "start": "b0", "length": "b15360@b0", "source-0": "9001", "opaque": "1"}
    xml.SubElement(tree.find("Playlists/Playlist"), "Region", file | place)
    span = {"id": "9003", "name": "session", "start": "b0", "end": "b13440", "locked": "0"}
    xml.SubElement(tree.find("Locations"), "Location", span, flags="IsSessionRange")
    for curve in tree.iterfind(".//Processor//AutomationList[events]"):
        curve.set("state", "Play")
    tree.write(folder / "song.ardour", "UTF-8", True)


def bounce(home, tmp_path, kind, **more):
    def run(*command):
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    folder, ardour = tmp_path / "song", next(Path("/usr/lib").glob("ardour[0-9]*"))
    own = {"HOME": home, "XDG_CONFIG_HOME": tmp_path, "XDG_CACHE_HOME": tmp_path / "cache"}
    own |= {"SONG": folder, "FORMAT": kind, "PRESET": str(FACTORY_IDS.index("horn"))}
    environment = os.environ | own | more | {"LD_LIBRARY_PATH": ardour}
    for bundle in home.glob(".vst3/*.vst3"):
        run(ardour / "ardour-vst3-scanner", bundle)
    run(f"{ardour.name}-lua", Path(__file__).with_name("song.lua"))
    add_region(folder)
    run(f"{ardour.name}-export", "-b", "float", "-o", tmp_path / "song.wav", folder, "song")
    return soundfile.read(tmp_path / "song.wav")[0]


def test_a_saved_song_bounces_alike_in_both_formats(home, tmp_path_factory):
    """Ardour has run it for a while first, so the player's random variety is not the engine's."""
    lv2, vst3 = (bounce(home, tmp_path_factory.mktemp(kind), kind) for kind in ("LV2", "VST3"))
    assert difference_db(vst3[: 2 * RATE], lv2[: 2 * RATE]) < -80
    wanted = engine_sound(MESSAGES, 3, "horn")[:, 0]
    for sound in (lv2[:, 0], vst3[:, 0]):
        assert 0 <= np.argmax(abs(sound) > 1e-4) - RATE / 4 < RATE / 1000
        assert [note_at(sound, t, t + 0.4) for t in (0.5, 1.5)] == pytest.approx([60, 65], abs=0.1)
        gains_db = [level_db(sound, t, t + 0.4) - level_db(wanted, t, t + 0.4) for t in (1.5, 2.4)]
        assert gains_db == pytest.approx([0, -20], abs=0.5)


@pytest.mark.parametrize("kind", ["LV2", "VST3"])
def test_the_follower_answers_the_instrument_in_a_bounce(home, tmp_path, kind):
    sound = bounce(home, tmp_path, kind, FOLLOWED="yes")[:, 0]
    assert [note_at(sound, t, t + 0.4) for t in (0.5, 1.5)] == pytest.approx([72, 77], abs=0.15)
