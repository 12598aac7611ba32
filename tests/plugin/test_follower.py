"""The hosted follower beside `rtrumpet follow` on a file."""

from dataclasses import replace

import numpy as np
import pytest
from hosts import Lv2Follower, difference_db, followed_sound
from listening import RATE, level_db, note_at
from singing import TUNE, notes_of, sing, sing_notes, with_rests

from rtrumpet import load_preset
from rtrumpet.files.presets.folders import FACTORY_IDS
from rtrumpet.files.presets.prepared_copies import FIRST_NUMBER

pytestmark = [pytest.mark.hosted, pytest.mark.usefixtures("home")]
SUNG = sing_notes(TUNE[:4])
HELD = with_rests(np.zeros(0, "f4"), sing(1.6, lambda t: 62), rest_s=0.1)


@pytest.mark.parametrize("rate", [22_050, 44_100, 96_000])
def test_lv2_follows_as_the_command_in_changing_blocks(rate):
    sung = sing_notes(TUNE[:4], rate=rate)
    sound = Lv2Follower(rate).follow(sung, blocks=(1, 64, 0, 4096, 37))
    assert difference_db(sound, followed_sound(sung, rate=rate)) < -80


@pytest.mark.parametrize("channels", [1, 2])
def test_a_vst3_bounce_follows_as_the_command(vst3_follower, channels):
    sound = vst3_follower(np.tile(SUNG, (channels, 1)), RATE, buffer_size=8192).T
    latency = vst3_follower.reported_latency_samples  # which pedalboard takes away
    assert 0 < latency < 0.005 * RATE
    wanted = followed_sound(SUNG)[latency:, :channels]
    assert difference_db(sound[: len(wanted)], wanted) < -80


def test_the_input_may_be_the_outputs_own_buffer():
    (follower := Lv2Follower()).share_buffers()
    assert np.array_equal(follower.follow(SUNG), Lv2Follower().follow(SUNG))


@pytest.mark.parametrize("name", ["trombone", "section"])
def test_a_preset_is_the_engines_own(name):
    sound = Lv2Follower(preset=FACTORY_IDS.index(name)).follow(SUNG)
    assert difference_db(sound, followed_sound(SUNG, name)) < -80


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ({"harmony": -4}, {"harmony_semitones": -4}),
        ({"colour": 0}, {"colour_share": 0}),
        ({"key": 2, "scale": 2}, {"scale": (2, "major")}),
        ({"lowest_note": 50, "highest_note": 66}, {"pitch_range": (50, 66)}),
        ({"follower_drive": 60}, {"drive": 0.6}),
        ({"follower_octave": 3}, {"octaves": -1}),
    ],
)
def test_a_parameter_does_what_the_commands_option_does(values, options):
    sound = Lv2Follower(**values).follow(SUNG)
    assert difference_db(sound, followed_sound(SUNG, **options)) < -80
    assert difference_db(sound, followed_sound(SUNG)) > -30


def test_motion_keeps_a_vibrato_on_the_scale_as_the_command_does():
    sung, scale = sing(1, lambda t: 62 + 0.3 * np.sin(2 * np.pi * 5 * t)), (0, "chromatic")
    sound = Lv2Follower(scale=1, follower_motion=100).follow(sung)
    assert difference_db(sound, followed_sound(sung, scale=scale, motion=1)) < -80
    assert difference_db(sound, followed_sound(sung, scale=scale)) > -30


def test_transposition_and_tuning_are_those_of_a_preset():
    preset = load_preset()
    preset = replace(preset, player=replace(preset.player, transpose_semitones=5))
    assert (
        difference_db(Lv2Follower(transposition=5).follow(SUNG), followed_sound(SUNG, preset)) < -80
    )
    sound = Lv2Follower(tuning=30, scale=1).follow(SUNG)[:, 0]
    assert notes_of(sound, 4) == pytest.approx(np.add(TUNE[:4], 0.3), abs=0.08)


@pytest.mark.parametrize(("choice", "note"), [(0, 69), (1, 60), (2, 69)])
def test_it_hears_the_louder_channel_or_the_chosen_one(choice, note):
    left, right = sing_notes([60], 0.8, rms=0.02), sing_notes([69], 0.8, rms=0.2)
    sound = Lv2Follower(input=choice).follow(left, right)
    assert note_at(sound[:, 0], 0.5, 0.7) == pytest.approx(note, abs=0.1)


def test_what_is_below_the_gate_gets_no_answer():
    assert abs(Lv2Follower(gate=-20).follow(SUNG)).max() < 1e-6


@pytest.mark.parametrize(
    ("start", "name", "value"),
    [
        ({}, "preset", FACTORY_IDS.index("flugelhorn")),
        ({}, "harmony", 4),
        ({"harmony": 4}, "harmony", 0),
        ({"harmony": 4, "preset": FACTORY_IDS.index("section")}, "harmony", 0),
    ],
)
def test_a_change_under_a_note_keeps_it_and_leaves_none_stuck(start, name, value):
    follower = Lv2Follower(**start)
    follower.follow(HELD[: RATE // 2])
    follower.ports[name][:] = value
    after = follower.follow(with_rests(HELD[RATE // 2 :], rest_s=1))[:, 0]
    wanted = Lv2Follower(**start | {name: value}).follow(HELD)[RATE // 2 :, 0]
    assert level_db(after, 0.4, 1.1) == pytest.approx(level_db(wanted, 0.4, 1.1), abs=1.5)
    assert level_db(after, 2.1, 2.3) < -85


def test_a_sample_that_is_no_number_does_not_deafen_it():
    damaged = SUNG.copy()
    damaged[[9000, 9500, 9900]] = np.nan, np.inf, 1e30
    sound = Lv2Follower().follow(damaged)[:, 0]
    assert notes_of(sound, 4)[1:] == pytest.approx(TUNE[1:4], abs=0.1)


def test_the_bypass_gives_the_input_as_late_as_the_brass_and_fades_to_it():
    follower = Lv2Follower(bypass=1)
    sound, latency = follower.follow(HELD[:RATE], -HELD[:RATE]), int(follower.ports["latency"][0])
    assert np.array_equal(sound[latency:].T, [HELD[: RATE - latency], -HELD[: RATE - latency]])
    follower.ports["bypass"][:] = 0
    after = follower.follow(HELD[RATE:], -HELD[RATE:])[:, 0]
    assert after[0] == pytest.approx(HELD[RATE - latency], abs=0.002)
    assert difference_db(after[4800:9600], HELD[RATE - latency :][4800:9600]) > -10


def test_it_follows_on_a_preset_of_the_users(home):
    sound = Lv2Follower(preset=FIRST_NUMBER).follow(SUNG)
    own = load_preset(next(home.glob("config/presets/my*")))
    assert difference_db(sound, followed_sound(SUNG, own)) < -80
