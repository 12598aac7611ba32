"""A hosted performance beside that of the engine, and what the parameters do to it."""

import numpy as np
import pytest
from hosts import Lv2Instance, difference_db, engine_sound, vst3_sound
from listening import RATE, blow, brightness_db, cc, key, level_db, note_at, on, preset_with

from rtrumpet.files.presets.folders import FACTORY_IDS
from rtrumpet.files.presets.prepared_copies import FIRST_NUMBER
from rtrumpet.midi.key_tuning import tuning_dump

pytestmark = [pytest.mark.hosted, pytest.mark.usefixtures("home")]
BEND_RANGE = [x for n, pair in enumerate(((101, 0), (100, 0), (6, 12))) for x in cc(n / 999, *pair)]
SWELL = [x for n in range(100) for x in cc(1.1 + n / 201, 2, n)]
PERFORMANCE = [
    *(*BEND_RANGE, *key(0, 0.5, 67), *key(0.4503, 1, 72), *cc(0.7, 1, 90), *SWELL),
    *(*key(1.11, 1.8, 60), (1.5, bytes([0xE0, 5, 80])), (1.6, bytes([0xD0, 50]))),
]
MPE = [*cc(0, 101, 0), *cc(0, 100, 6), *cc(0, 6, 15)] + [
    message
    for n, start_s in enumerate((0.1, 0.6), 1)
    for message in (
        (start_s, bytes([0xD0 + n, 70])),
        (start_s + 0.2, bytes([0xE0 + n, 0, 66])),
        *key(start_s, start_s + 0.45, 65 + n, channel=n),
    )
]
CHORD = blow(0.1, 80) + [x for note in (48, 60, 64) for x in key(0.1, 0.6, note)]


@pytest.mark.parametrize("rate", [22_050, 44_100, 48_000, 192_000])
def test_lv2_plays_as_the_engine_in_changing_blocks(rate):
    messages = [(0.3, tuning_dump(x + 0.2 for x in range(128))), *PERFORMANCE]
    sound = Lv2Instance(rate).play(messages, 2, (1, 64, 0, 4096, 37))
    assert difference_db(sound, engine_sound(messages, 2, rate=rate)) < -80


@pytest.mark.parametrize("block", [1, 37, 128])
@pytest.mark.parametrize("messages", [PERFORMANCE, MPE], ids=["wind", "mpe"])
def test_vst3_plays_as_the_engine(vst3, messages, block):
    """pedalboard moves controllers to the start of their block, so they are put there."""
    messages = [(t if x[0] < 0xA0 else t * RATE // block * block / RATE, x) for t, x in messages]
    assert difference_db(vst3_sound(vst3, messages, 2, block), engine_sound(messages, 2)) < -80


def test_every_preset_is_the_engines_own(home):
    names = {**dict(enumerate(FACTORY_IDS)), FIRST_NUMBER: next(home.glob("config/presets/my*"))}
    for number, name in names.items():
        sound = Lv2Instance(preset=number).play(CHORD, 0.8)
        assert difference_db(sound, engine_sound(CHORD, 0.8, name)) < -80, name


def test_32_instances_share_nothing():
    instances = [Lv2Instance() for _ in range(32)]
    starts = [x.play(on(0, 55 + n % 20), 0.1) for n, x in enumerate(instances)]
    for n in (0, 13, 31):
        sound = np.concatenate([starts[n], instances[n].play([], 0.2)])
        assert difference_db(sound, engine_sound(on(0, 55 + n % 20), 0.3)) < -80


@pytest.mark.parametrize(
    ("values", "changes"),
    [
        ({"transposition": -5}, {"player": {"transpose_semitones": -5}}),
        (
            {"brassiness": 200},
            {"radiation": {"brassiness": 2 * preset_with().radiation.brassiness}},
        ),
        ({"mute": 3}, {"radiation": {"mute": "cup"}}),
        ({"tuning": -39.8}, {"player": {"tuning_hz": 430}}),
    ],
)
def test_a_parameter_does_what_the_presets_setting_does(values, changes):
    sounds = (
        Lv2Instance(**values).play(on(0, 67, 120), 1),
        engine_sound(on(0, 67, 120), 1, preset_with(**changes)),
    )
    for measure, tolerance in ((note_at, 0.08), (level_db, 1), (brightness_db, 1)):
        found, wanted = (measure(sound[:, 0], 0.3, 1) for sound in sounds)
        assert found == pytest.approx(wanted, abs=tolerance)


def test_dynamics_take_the_place_of_velocity_and_level_is_in_decibels():
    sound = Lv2Instance(dynamics=110, level=-6).play(cc(0, 121, 0) + on(0.1, 67, 20), 1)
    wanted_db = level_db(engine_sound(on(0.1, 67, 110), 1)[:, 0], 0.4, 1) - 6
    assert level_db(sound[:, 0], 0.4, 1) == pytest.approx(wanted_db, abs=0.2)


@pytest.mark.parametrize("name", ["vibrato", "plunger", "growl", "flutter", "glide"])
def test_a_technique_is_that_of_its_controller_and_outlasts_a_reset(name, tmp_path):
    (tmp_path / "map.toml").write_text(f'format = 1\n[bindings]\n{name} = "cc20"')
    notes = key(0.1, 0.51, 67) + key(0.5, 1, 72)
    sound = Lv2Instance(**{name: 1000}).play(cc(0, 121, 0) + notes, 1)
    wanted = engine_sound(cc(0, 20, 127) + notes, 1, controller_map=tmp_path / "map.toml")
    assert difference_db(sound, wanted) < -40
    assert difference_db(sound, engine_sound(notes, 1)) > -10


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("preset", 3), ("map", 5), ("dynamics", 30), ("vibrato", 100), ("brassiness", 10)),
        *(("mute", 3), ("plunger", 100), ("tuning", 100), ("transposition", 2), ("level", -40)),
    ],
)
def test_a_jump_under_a_note_makes_no_click_and_no_stuck_note(name, value):
    def roughness(sound):
        return abs(np.diff(sound[:, 0], 4)).max()

    instance = Lv2Instance()
    before = instance.play(on(0, 62, 60), 0.5)
    instance.ports[name][:] = value
    after = instance.play([(0.5, bytes([0x80, 62, 0]))], 1.5)
    steady = max(roughness(before[RATE // 4 :]), roughness(after[RATE // 4 : RATE // 2]))
    assert roughness(np.concatenate([before[-64:], after[: RATE // 10]])) < 2 * steady
    assert level_db(after[:, 0], 0.3, 0.5) > -85 > level_db(after[:, 0], 1.4, 1.5)


@pytest.mark.parametrize(("rate_hz", "frames"), [(44_100, 15), (48_000, 0)])
def test_both_hosts_are_told_the_latency_and_the_names(vst3, rate_hz, frames):
    (instance := Lv2Instance(rate_hz)).run(1)
    vst3([], 0.01, rate_hz)
    assert vst3.reported_latency_samples == instance.ports["latency"][0] == frames
    assert {"preset", "controller_map", "glide_ms", "tuning_cents", "level_db"} < {*vst3.parameters}
    assert {"Tuba", 'my "hörn" \\'} < {*vst3.parameters["preset"].valid_values}
