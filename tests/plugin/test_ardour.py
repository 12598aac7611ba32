"""Ardour scans the plug-in, saves a song with it, and opens that again to bounce it."""

import os
import subprocess
import zipfile
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree as xml

import mido
import numpy as np
import pytest
import soundfile
from hosts import difference_db, engine_sound
from listening import RATE, cc, key, level_db, note_at

from rtrumpet import load_preset
from rtrumpet.files.presets.folders import FACTORY_IDS
from rtrumpet.model.gesture import TICK_FRAMES
from rtrumpet.preset import with_values

pytestmark = pytest.mark.hosted
SCRIPT = Path(__file__).with_name("song.lua")
SEED = 4711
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


class Ardour:
    """It has scanned the plug-ins in `home`, and keeps its song and settings in `folder`."""

    def __init__(self, home, folder):
        self.song, self._programs = folder / "song", next(Path("/usr/lib").glob("ardour[0-9]*"))
        own = {"HOME": home, "XDG_CONFIG_HOME": folder, "XDG_CACHE_HOME": folder / "cache"}
        self._environment = os.environ | own | {"LD_LIBRARY_PATH": self._programs}
        for bundle in home.glob(".vst3/*.vst3"):
            self._run(self._programs / "ardour-vst3-scanner", bundle)

    def _run(self, *command, patience_s=300, **more):
        options = {"capture_output": True, "text": True, "timeout": patience_s}
        done = subprocess.run(command, env=self._environment | more, **options)
        assert done.returncode == 0, done.stdout + done.stderr

    def save_song(self, kind, **more):
        more |= {"SONG": self.song, "FORMAT": kind, "PRESET": str(FACTORY_IDS.index("horn"))}
        self._run(f"{self._programs.name}-lua", SCRIPT, SEED=str(SEED), **more)
        add_region(self.song)

    def bounce(self):
        """On a busy machine, Ardour 7 may deadlock with its disk thread before the first block."""
        sound = self.song.with_suffix(".wav")
        command = f"{self._programs.name}-export", "-b", "float", "-o", sound, self.song, "song"
        for patience_s in (10, 10, 20, 20, 40, 120):
            with suppress(subprocess.TimeoutExpired):
                self._run(*command, patience_s=patience_s)
                return soundfile.read(sound)[0]
        raise TimeoutError("Ardour did not finish the bounce")


def horn(duration_s, lead_frames):
    """The engine's sound, if it has run for a while before the song starts."""
    preset = load_preset("horn")
    preset = with_values(preset, {"player.seed": preset.player.seed + SEED})
    messages = [(time_s + lead_frames / RATE, x) for time_s, x in MESSAGES]
    return engine_sound(messages, duration_s + lead_frames / RATE, preset)[lead_frames:]


@pytest.mark.parametrize("kind", ["LV2", "VST3"])
def test_a_saved_song_bounces_as_the_engine_and_the_same_each_time(home, tmp_path, kind):
    """VST3 learns that the song rolls at the start of a block, which may be some frames early."""
    (ardour := Ardour(home, tmp_path)).save_song(kind)
    stereo, leads = ardour.bounce(), range(0, 1024, TICK_FRAMES)
    assert np.array_equal(ardour.bounce(), stereo)
    lead = min(leads, key=lambda x: difference_db(stereo[: RATE // 2], horn(0.5, x)))
    assert difference_db(stereo[: 2 * RATE], horn(2, lead)) < -80
    sound, wanted = stereo[:, 0], horn(3, lead)[:, 0]
    assert 0 <= np.argmax(abs(sound) > 1e-4) - RATE / 4 < RATE / 1000
    assert [note_at(sound, t, t + 0.4) for t in (0.5, 1.5)] == pytest.approx([60, 65], abs=0.1)
    gains_db = [level_db(sound, t, t + 0.4) - level_db(wanted, t, t + 0.4) for t in (1.5, 2.4)]
    assert gains_db == pytest.approx([0, -20], abs=0.5)


@pytest.mark.parametrize("kind", ["LV2", "VST3"])
@pytest.mark.parametrize(
    ("suffix", "notes", "levels_db", "variety_db"),
    [("", [58.3, 63.3], [-35.7, -55.8], 1), ("-follower", [70.3, 75.3], [-27.5, -49.3], 2.5)],
)
def test_a_song_from_the_first_plugins_opens_with_its_settings(
    home, tmp_path, kind, suffix, notes, levels_db, variety_db
):
    """Its horn is muted, transposed, tuned and faded. The figures are of the original bounce."""
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored/ardour_songs.zip") as songs:
        songs.extractall(tmp_path)
    sound = Ardour(home, tmp_path / f"{kind}{suffix}").bounce()[:, 0]
    assert [note_at(sound, t, t + 0.4) for t in (0.5, 1.5)] == pytest.approx(notes, abs=0.1)
    found_db = [level_db(sound, t, t + 0.4) for t in (1.5, 2.4)]
    assert found_db == pytest.approx(levels_db, abs=variety_db)


@pytest.mark.parametrize("kind", ["LV2", "VST3"])
def test_the_follower_answers_the_instrument_in_a_bounce(home, tmp_path, kind):
    (ardour := Ardour(home, tmp_path)).save_song(kind, FOLLOWED="yes")
    sound = ardour.bounce()[:, 0]
    assert [note_at(sound, t, t + 0.4) for t in (0.5, 1.5)] == pytest.approx([72, 77], abs=0.15)
