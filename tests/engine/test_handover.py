"""A preset changes under a note that sounds."""

from dataclasses import replace

import numpy as np
import pytest
from listening import (
    INTONATION,
    NOISELESS,
    RATE,
    SILENT_DB,
    change,
    dip_db,
    envelope_db,
    harmonics_db,
    level_db,
    note_at,
    part,
    preset_with,
    sounding_player,
)
from scipy import signal

from rtrumpet import Trumpet, load_preset
from rtrumpet.files.presets.library import list_presets

WITH_VALVES = [
    preset
    for preset in (load_preset(entry.id) for entry in list_presets() if entry.is_factory)
    if preset.controller != "valves" and preset.tube.valves != "none" and preset.name != "Tuba"
]


def changed(old, new, note=70, stop_s=1):
    trumpet = Trumpet(old)
    trumpet.send_midi([0x90, note, 90])
    before = trumpet.process(RATE // 2)
    change(trumpet, new, new.controller)
    trumpet.send_midi([0x80, note, 0], stop_s)
    return np.concatenate([before, trumpet.process(RATE // 2)])


@pytest.mark.parametrize("mute", ["none", "harmon"])
def test_changing_to_the_same_preset_changes_nothing(mute):
    preset = preset_with(lips={"noise": 0}, radiation={"breath_noise": 0, "mute": mute})
    trumpet = Trumpet(preset)
    trumpet.send_midi([0x90, 70, 90])
    plain = trumpet.process(RATE)
    assert abs(changed(preset, preset) - plain).max() < abs(plain).max() / 1000


@pytest.mark.parametrize("new", WITH_VALVES, ids=lambda preset: preset.name)
def test_a_change_has_no_gap_and_no_click(new):
    sound = changed(NOISELESS, replace(new, player=replace(new.player, auto_vibrato=0)))
    assert note_at(sound, 0.6, 0.75) == pytest.approx(70, abs=0.06)
    assert dip_db(sound, 0.5) < 9  # as much as a slur, for another tube is another fingering
    treble = signal.sosfilt(signal.butter(8, 12_000, "high", fs=RATE, output="sos"), sound)
    around, beside = (envelope_db(treble, *x, 0.001).max() for x in ((0.49, 0.56), (0.6, 0.9)))
    assert around < max(beside, envelope_db(treble, 0.3, 0.49, 0.001).max()) + 6


@pytest.mark.parametrize(
    ("old", "new", "note", "heard"),
    [
        ("tuba", "piccolo", 29, 53),
        ("tuba", "piccolo", 60, 60),
        ("piccolo", "tuba", 91, 67),
        ("default", "tuba", 72, 60),
    ],
)
def test_a_change_of_instrument_has_no_click_and_no_stuck_note(old, new, note, heard):
    old, new = load_preset(old), load_preset(new)
    sound = changed(old, new, note)
    assert note_at(sound, 0.75, 1) == pytest.approx(heard, abs=INTONATION)
    treble = signal.sosfilt(signal.butter(8, 8000, "high", fs=RATE, output="sos"), sound)
    for x in (sound, treble):
        before, around, after = (abs(part(x, t, t + 0.15)).max() for t in (0.33, 0.48, 0.8))
        assert 20 * np.log10(around / max(before, after)) < 4
    assert level_db(changed(old, new, note, stop_s=0.51), 0.9, 1) < SILENT_DB


@pytest.mark.parametrize("players", [5, 12, 16])
def test_a_section_changes_over_in_turns_of_four_and_loses_no_sound(players):
    still = {"tuning_spread_cents": 0, "timing_spread_ms": 0, "timbre_spread": 0}
    preset = replace(NOISELESS, section=replace(NOISELESS.section, unison=players, **still))
    plain, trumpet, counts = Trumpet(preset), Trumpet(preset), []
    for each in (plain, trumpet):
        each.send_midi([0x90, 70, 90])
        each.process(RATE // 2)
    change(trumpet, preset)
    for _ in range(70):
        assert trumpet.process(16) == pytest.approx(plain.process(16), abs=0.002)
        both = trumpet._engine.sections["players"]
        counts.append(np.count_nonzero(both["is_awake"] & ~both["is_absent"]))
    assert (max(counts), counts[-1]) == (players + 4, players)


def test_the_note_of_a_player_who_leaves_goes_to_one_who_stays():
    sound = changed(load_preset("quintet"), load_preset("trombone"), 41)
    assert note_at(sound, 0.75, 1) == pytest.approx(41, abs=INTONATION)


def test_the_new_preset_sounds_as_it_does_alone():
    new = preset_with(radiation={"bell_size": 1.4})
    got, wanted = (harmonics_db(changed(old, new), 0.7, 1)[:8] for old in (NOISELESS, new))
    assert got == pytest.approx(wanted, abs=0.3)


def test_a_new_map_strands_neither_a_note_nor_a_mute():
    trumpet = Trumpet(NOISELESS, controller_map="jazz")
    for message in ([0x90, 30, 90], [0x80, 30, 0], [0x90, 60, 90]):  # the harmon mute's key first
        trumpet.send_midi(message)
    trumpet.process(RATE // 4)
    change(trumpet, NOISELESS, "valves")  # in which 60 is a valve
    trumpet.send_midi([0x80, 60, 0], 0.3)
    assert level_db(trumpet.process(RATE // 2), 0.4, 0.5) < SILENT_DB
    assert sounding_player(trumpet).body.mute == 0
