"""The room round the instruments: from presets, from `--room`, and beside chains of effects."""

from argparse import Namespace

import mido
import numpy as np
import pytest
import soundfile
from listening import RATE, STEADY, change, key, level_db, preset_with

from rtrumpet import Trumpet, load_preset, render
from rtrumpet.cli import main
from rtrumpet.cli.instrument import chosen_preset
from rtrumpet.files.presets.saving import save_preset
from rtrumpet.preset import with_values, without_room

ROOMS = {"studio": 0.5, "hall": 2, "church": 4}
REVERB = '[[effects.chain]]\ntype = "reverb"\n'


def stereo(preset, messages, duration_s):
    trumpet = Trumpet(preset)
    for time_s, message in sorted(messages):
        trumpet.send_midi(message, time_s)
    return trumpet.process_stereo(round(duration_s * RATE))


def power_db(sound):
    return 10 * np.log10(np.mean(sound**2))


def write_song(path, *parts):
    song = mido.MidiFile()
    for channel, (name, note) in enumerate(parts):
        track = song.add_track(name)
        track.append(mido.Message("note_on", channel=channel, note=note, velocity=90))
        track.append(mido.Message("note_off", channel=channel, note=note, time=480))
    song.save(path)
    return path


@pytest.mark.parametrize("room", ROOMS)
def test_a_staccato_note_rings_as_long_as_its_room_and_comes_no_later(room):
    wet, dry = (
        stereo(preset_with(room={"kind": x}), key(0.1, 0.2, 65), 0.6 + ROOMS[room])[:, 0]
        for x in (room, "none")
    )
    starts_s = 0.3 + ROOMS[room] * np.array([0.05, 0.55])
    early_db, late_db = (level_db(wet, x, x + 0.2 * ROOMS[room]) for x in starts_s)
    assert early_db - late_db == pytest.approx(30, abs=6)
    assert np.argmax(abs(wet) > 1e-5) <= np.argmax(abs(dry) > 1e-5) + 2


@pytest.mark.parametrize("name", ["default", "horn", "tuba", "quintet", "unison"])
@pytest.mark.parametrize("room", ROOMS)
def test_the_level_stays_near_the_dry_one_in_stereo_and_in_mono(name, room):
    line = [x for n in range(6) for x in key(0.3 * n, 0.3 * n + 0.29, 53 + 2 * n)]
    wet, dry = (stereo(preset_with(name, room={"kind": x}), line, 1.8) for x in (room, "none"))
    assert abs(power_db(wet) - power_db(dry)) < 6
    assert abs(power_db(wet.mean(axis=1)) - power_db(dry.mean(axis=1))) < 6


def test_the_early_sound_depends_on_the_seat_and_on_where_the_bell_points():
    def room_alone(shape, pan):
        preset = with_values(STEADY, {"room.kind": "hall", "effects.dry": 0, "tube.shape": shape})
        return stereo(preset, [(0, bytes([0xB0, 10, pan])), *key(0.01, 0.06, 65)], 0.12)

    left, right, horn = room_alone("trumpet", 1), room_alone("trumpet", 127), room_alone("horn", 1)
    assert power_db(left - right) > power_db(left) - 6
    assert power_db(left - horn) > power_db(left) - 12


def test_a_tail_rings_on_under_a_dry_preset():
    trumpet = Trumpet(preset_with(room={"kind": "church"}))
    for time_s, message in key(0, 0.2, 65):
        trumpet.send_midi(message, time_s)
    before = trumpet.process(RATE)
    change(trumpet, STEADY)
    assert level_db(trumpet.process(RATE), 0.1, 0.3) > level_db(before, 0.8, 1) - 10


def test_a_scores_instruments_stay_themselves_and_their_stems_add_up(tmp_path):
    song = write_song(tmp_path / "song.mid", ("Horn", 53), ("Tuba", 34))
    assert not main(["render", str(song), "-o", str(tmp_path / "mix.wav"), "--room", "Hall"])
    assert not main(["render", str(song), "-o", str(tmp_path / "s"), "--room", "hall", "--stems"])
    (mix, _), dry = soundfile.read(tmp_path / "mix.wav"), render(song)
    first = slice(np.argmax(abs(dry[:, 0]) > 1e-4) + 200)
    assert np.corrcoef(mix[first].ravel(), dry[first].ravel())[0, 1] > 0.99
    assert level_db(mix[:, 0], 1.2, 1.4) > -60 and abs(mix[-RATE // 10 :]).max() < 1e-4
    stems = [soundfile.read(path)[0] for path in (tmp_path / "s").glob("song-*.wav")]
    assert len(stems) == 2 and power_db(sum(stems) - mix) < power_db(mix) - 70


@pytest.mark.parametrize("name", ["hall", "ballad", "flugelhorn", "big-band"])
def test_factory_presets_have_a_room_and_no_reverb(name):
    assert load_preset(name).room.kind != "none" and not load_preset(name).effects.chain


@pytest.mark.parametrize(
    ("text", "room", "reverbs"),
    [
        ("", "hall", 0),
        (REVERB, "none", 1),
        ("[effects]\nchain = []", "none", 0),
        ('[room]\nsize = 2\n[[effects.chain]]\ntype = "eq"', "hall", 0),
    ],
)
def test_a_preset_that_extends_hall_gets_one_reverb_at_most(tmp_path, text, room, reverbs):
    (path := tmp_path / "mine.toml").write_text(f'extends = "hall"\n{text}')
    preset = load_preset(path)
    assert (preset.room.kind, [x.type for x in preset.effects.chain].count("reverb")) == (
        room,
        reverbs,
    )
    assert (preset.effects.dry, preset.effects.wet) == (0.75, 0.4)


def test_wet_and_dry_still_mix_the_reverb_of_hall():
    hall, note = load_preset("hall"), key(0, 0.2, 65)
    usual, doubled = (stereo(with_values(hall, {"effects.wet": x}), note, 1) for x in (0.4, 0.8))
    assert power_db(doubled[RATE // 2 :]) - power_db(usual[RATE // 2 :]) == pytest.approx(
        6, abs=0.1
    )
    none = stereo(with_values(hall, {"effects.wet": 0}), note, 1)
    assert abs(none[RATE // 2 :]).max() < 1e-5 < abs(stereo(without_room(hall), note, 1)).max()


def test_the_flag_takes_the_place_of_a_presets_own_reverb_and_says_so(tmp_path, caplog):
    caplog.set_level("INFO", "rtrumpet")
    (path := tmp_path / "own.toml").write_text(f"[effects]\nwet = 0.2\n{REVERB}")
    preset = chosen_preset(Namespace(room="church"), load_preset(path))
    assert (preset.room.kind, preset.effects.chain, preset.effects.wet) == ("church", (), 1)
    assert "takes the place of the reverb of own" in caplog.text
    saved = save_preset(preset, "In church", str(path))
    assert (load_preset(saved.path).room, load_preset(saved.path).effects) == (
        preset.room,
        preset.effects,
    )
    saved.path.unlink()
