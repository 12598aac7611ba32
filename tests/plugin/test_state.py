"""What a song keeps of the plug-in."""

import struct
from pathlib import Path

import pytest
from hosts import difference_db, engine_sound, vst3_sound
from listening import key

pytestmark = pytest.mark.hosted
STORED, STORED_FOLLOWER = (
    (Path(__file__).parents[1] / "stored" / name).read_bytes()
    for name in ("plugin_state.txt", "follower_plugin_state.txt")
)
NOTES = key(0.1, 0.6, 60)
_HEADER_BYTES = 48  # of a .vstpreset file, which ends with a list of its chunks


def load(plugin, state):
    start = plugin.preset_data[: _HEADER_BYTES - 8] + struct.pack("<q", _HEADER_BYTES + len(state))
    chunks = b"List" + struct.pack("<i4sqq", 1, b"Comp", _HEADER_BYTES, len(state))
    plugin.preset_data = start + state + chunks


def saved(plugin):
    (end,) = struct.unpack_from("<q", plugin.preset_data, _HEADER_BYTES - 8)
    return plugin.preset_data[_HEADER_BYTES:end]


def test_the_stored_state_opens_whole(vst3):
    load(vst3, STORED)
    assert set(STORED.splitlines()[3:]) <= set(saved(vst3).splitlines())
    assert (vst3.preset, vst3.controller_map, vst3.mute) == ("Trombone", "modwheel", "cup")
    assert (vst3.level_db, vst3.transposition_semitones) == pytest.approx((-3.5, -12))


def test_the_followers_stored_state_opens_whole(vst3_follower):
    load(vst3_follower, STORED_FOLLOWER)
    assert set(STORED_FOLLOWER.splitlines()[2:]) <= set(saved(vst3_follower).splitlines())
    assert (vst3_follower.preset, vst3_follower.scale) == ("Trombone", "major")


def test_a_song_reopens_with_the_same_sound(vst3):
    vst3.preset, vst3.growl, vst3.tuning_cents = "Horn", 30, -12
    sound, state = vst3_sound(vst3, NOTES, 1), vst3.raw_state
    load(vst3, b"")
    assert difference_db(vst3_sound(vst3, NOTES, 1), sound) > -10
    vst3.raw_state = state
    assert difference_db(vst3_sound(vst3, NOTES, 1), sound) < -80


def test_a_preset_is_found_by_its_name_whatever_its_number_was(vst3):
    load(vst3, b"rtrumpet 1\npreset 2000000 tuba\n")
    assert difference_db(vst3_sound(vst3, NOTES, 1), engine_sound(NOTES, 1, "tuba")) < -80


def test_a_missing_preset_plays_the_default_and_keeps_its_name(vst3):
    load(vst3, b"rtrumpet 1\npreset 2000000 grandfather's horn\n")
    assert difference_db(vst3_sound(vst3, NOTES, 1), engine_sound(NOTES, 1)) < -80
    assert b"preset 2000000 grandfather's horn\n" in saved(vst3)


@pytest.mark.parametrize(
    "state", [b"\xff" * 300, STORED * 99, b"rtrumpet 1\nlevel 9e9\nmute -5\ntuning 5000000"]
)
def test_damaged_state_gives_the_defaults(vst3, state):
    load(vst3, STORED)
    load(vst3, state)
    assert difference_db(vst3_sound(vst3, NOTES, 1), engine_sound(NOTES, 1)) < -80
