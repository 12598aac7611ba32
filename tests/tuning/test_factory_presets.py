"""The factory presets: in tune, below the limiter, and unlike one another."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from listening import (
    RATE,
    harmonics_db,
    in_order,
    key,
    knob_at,
    level_db,
    note_at,
    on,
    pitch_track,
    play,
    preset_with,
    save_midi,
)

from rtrumpet import load_preset, render
from rtrumpet.cache.tables import only_cached
from rtrumpet.dsp.limiter import CEILING
from rtrumpet.dsp.pitch import note_number
from rtrumpet.files.presets.folders import FACTORY_IDS
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.midi.generators.arranging import arranged
from rtrumpet.parameters.table import SETTINGS
from rtrumpet.preset import with_value, without_room
from rtrumpet.tuning import calibration
from rtrumpet.tuning.compass import played_rows

STRIDE = 4  # with both ends; 1 tries every note


RANGES = {
    "Trombone": "E1 F5",
    "Bass trombone": "E1 C5",
    "Horn": "B1 F5",
    "Euphonium": "Bb1 D5",
    "Tenor horn": "A2 G5",
    "Tuba": "D1 Bb4",
    "Brass quintet": "D1 Bb6",
    "Big-band brass": "E1 Bb6",
}


def pitches(preset):
    """All that it can play, as MIDI note numbers."""
    root, top = note_number(preset.tube.fundamental), preset.player.highest_mode
    if preset.name in RANGES:
        lowest, highest = map(note_number, RANGES[preset.name].split())
        return list(range(lowest, highest + 1))
    if preset.tube.valves == "none":
        return [root + 12 * math.log2(mode) for mode in range(1, top + 1)]
    # Three valves that are worked by hand reach down to the second mode's longest tube.
    lowest = root + 6 if preset.controller == "valves" else root - 6
    return list(range(lowest, root + round(12 * math.log2(top)) + 1))


def scale(preset, velocity, first, note_s):
    every = pitches(preset)
    wanted = sorted({every[0], *every[first % STRIDE :: STRIDE], every[-1]})
    starts = 0.05 + (note_s + 0.05) * np.arange(len(wanted))
    keys = [key(t, t + note_s, round(p), velocity) for t, p in zip(starts, wanted, strict=True)]
    messages = in_order(itertools.chain(*keys))
    return wanted, starts, arranged(messages, preset, load_controller_map(preset.controller))


@pytest.mark.parametrize("name", FACTORY_IDS)
def test_a_preset_plays_its_range_in_tune_and_below_the_limiter(name, tmp_path, caplog):
    exact = dict.fromkeys(("auto_vibrato", "wander_cents", "intonation"), 0)
    # A mute hides the first harmonics of a pedal note, by which its pitch is found.
    # Players in an exact unison may cancel one another's odd harmonics, and so pass for the octave.
    section = {"tuning_spread_cents": 0, "unison": 1}
    preset = preset_with(name, player=exact, section=section, radiation={"mute": "none"})
    preset = without_room(replace(preset, effects=load_preset().effects))
    note_s = 0.8 if preset.name in RANGES else 0.4  # a long tube takes longer to settle
    for first, velocity in enumerate((10, 127)):
        wanted, starts, messages = scale(preset, velocity, first, note_s)
        sound = play(messages, starts[-1] + note_s + 0.05, preset)
        heard = [note_at(sound, start + 0.625 * note_s, start + note_s) for start in starts]
        assert heard == pytest.approx(wanted, abs=0.05)
    assert "cannot play" not in caplog.text
    assert abs(render(save_midi(tmp_path / "loud.mid", messages), name)).max() < 0.9 * CEILING


@functools.cache
def traits(name):
    """Of one held F5 without the wheel: its harmonics in dB, and its vibrato in cents."""
    preset = replace(load_preset(name), effects=load_preset().effects)
    sound = play(on(0, 77, 90), 1.3, preset, controller_map="default")
    partials_db = harmonics_db(sound, 0.1, 0.25)[:10] - level_db(sound, 0.1, 0.25)
    return partials_db - partials_db.mean(), 50 * np.ptp(pitch_track(sound, 1.0, 1.25))


def test_every_two_presets_differ():
    assert len(FACTORY_IDS) >= 14
    for names in itertools.combinations(FACTORY_IDS, 2):
        (one, other), (first, second) = map(load_preset, names), map(traits, names)
        assert (
            np.std(first[0] - second[0]) > 2
            or abs(first[1] - second[1]) > 10
            or (one.effects, one.controller) != (other.effects, other.controller)
            or one.section != other.section
            or one.tube.valves != other.tube.valves
        ), names


def test_a_natural_trumpet_takes_the_nearest_mode_of_its_one_tube():
    root = note_number("D2")
    for note, mode in {"Eb4": 4, "F4": 5, "C5": 7, "G5": 11, "G#5": 11, "D7": 16}.items():
        sound = play(
            on(0, note_number(note)), 0.5, preset_with("natural", player={"intonation": 0})
        )
        assert note_at(sound, 0.3, 0.5) == pytest.approx(root + 12 * math.log2(mode), abs=0.05)
    table = calibration.calibrate(preset := load_preset("natural"))
    rows = played_rows(preset)
    assert set(table.tube_lengths_m[rows]) == {table.open_tube_m}


def test_notes_above_the_highest_mode_come_down_by_octaves():
    sound = play(on(0, 84), 0.4, preset_with(player={"highest_mode": 8}))
    assert note_at(sound, 0.2, 0.4) == pytest.approx(72, abs=0.02)


def test_auto_vibrato_waits_and_then_grows():
    sound = play(on(0, 70), 1.4, preset_with(player={"auto_vibrato": 1}))
    assert np.ptp(pitch_track(sound, 0.12, 0.22)) < 0.03
    assert np.ptp(pitch_track(sound, 1.0, 1.3)) == pytest.approx(0.5, abs=0.1)


def test_the_bare_model_owes_nothing_to_recordings():
    bare = load_preset("thesis")
    other = replace(bare, timbre=replace(bare.timbre, excitation=0 * bare.timbre.excitation))
    assert np.array_equal(play(on(0, 67), 0.2, bare), play(on(0, 67), 0.2, other))


def test_instant_parameters_need_no_calibration_and_levels_follow_them():
    usual = play(on(0, 81, 127), 0.4, preset := preset_with())
    with only_cached():
        for parameter in SETTINGS.values():
            if parameter.is_instant:
                play([], 0, with_value(preset, parameter.key, knob_at(parameter, 0.9)))
    for name, value, change_db in (("loud_level_db", -22, -6), ("rise_db_per_octave", -1, -3)):
        sound = play(on(0, 81, 127), 0.4, with_value(preset, f"radiation.{name}", value))
        assert level_db(sound, 0.2, 0.4, RATE) - level_db(usual, 0.2, 0.4) == pytest.approx(
            change_db, abs=0.1
        )
