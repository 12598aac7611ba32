"""What the player has learned from real ones: attacks, weights, tendencies and colours."""

import numpy as np
import pytest
from listening import (
    RATE,
    blow,
    harmonics_db,
    in_order,
    key,
    level_db,
    note_at,
    on,
    play,
    preset_with,
    render_dry,
    save_midi,
)
from scipy import signal

from rtrumpet.dsp.pitch import note_hz
from rtrumpet.midi.key_tuning import tuning_dump
from rtrumpet.scores.lines import Note
from rtrumpet.scores.phrases import phrases
from rtrumpet.timbre.anatomy import contours

TUNE = [67, 69, 70, 72, 74, 75, 77, 79, 77, 75, 74, 72]
LINE = [x for n, note in enumerate(TUNE) for x in key(0.1 + 0.5 * n, 0.602 + 0.5 * n, note, 80)]
MIDDLES = [(0.3 + 0.5 * n, 0.5 + 0.5 * n) for n in range(len(TUNE))]


def player(name="default", **settings):
    return preset_with(name, player={"wander_cents": 0} | settings)


def errors_cents(sound):
    return 100 * (np.array([note_at(sound, *span) for span in MIDDLES]) - TUNE)


@pytest.fixture(params=["keys", "file"])
def line(request, tmp_path):
    """Plays the line live, or renders it from a file."""

    def played(preset, before=(), seconds=6.3):
        if request.param == "keys":
            return play(in_order([*before, *LINE]), seconds, preset)
        return render_dry(save_midi(tmp_path / "a.mid", in_order([*before, *LINE])), preset=preset)

    return played


def cents_over_time(sound, note):
    return contours(sound.astype(float), RATE, note_hz(note)).cents


def test_phrasing_takes_the_scoop_off_a_joined_note_and_leaves_it_after_a_rest(line):
    def scoops_cents(phrasing):
        preset = player(attack_variety=0, intonation=0, phrasing=phrasing)
        sound = line(preset, [*key(7, 7.4, 67, 80), *key(7.45, 7.9, 67, 80)], 8)
        return np.array(
            [cents_over_time(sound, 67)[round(500 * t) :][10:25].mean() for t in (7, 7.45)]
        )

    after_rest, joined = scoops_cents(1) - scoops_cents(0.01)
    assert abs(after_rest) < 3 and 4 < joined < 20


def test_a_note_in_a_file_rises_as_it_ends_before_the_tongue(tmp_path):
    notes = [*key(0.1, 0.6, 67, 80), *key(0.65, 1, 67, 80)]
    preset = player(attack_variety=0, intonation=0)
    cents = cents_over_time(render_dry(save_midi(tmp_path / "a.mid", notes), preset=preset), 67)
    assert 4 < cents[285:298].mean() - cents[150:200].mean() < 25


def test_each_instrument_has_its_own_way_to_end_a_note_before_a_rest(tmp_path):
    def taper_db(name, note):
        path = save_midi(tmp_path / "a.mid", key(0.1, 1.6, note, 80))
        sound = render_dry(path, preset=player(name, attack_variety=0))
        return level_db(sound, 1.3, 1.4) - level_db(sound, 0.7, 0.8)

    assert taper_db("trombone", 55) < -2 and abs(taper_db("default", 67)) < 1


def test_a_line_sits_off_as_the_modes_put_it_and_one_setting_scales_that(line):
    usual = errors_cents(line(player(attack_variety=0)))
    assert usual[[3, 4]].mean() < -6 < 0 < usual[[5, 6]].mean()  # These are modes 5 and 6.
    double = errors_cents(line(player(attack_variety=0, intonation=2)))
    assert double == pytest.approx(2 * usual, abs=2)
    assert 2.5 < np.std(errors_cents(line(player()))) < 10
    assert abs(errors_cents(line(player(intonation=0)))).max() < 2


@pytest.mark.parametrize("before", [blow(0.01, 0) + blow(0.05, 80), [(0, tuning_dump(range(128)))]])
def test_under_breath_or_a_tuning_table_it_stays_in_tune(line, before):
    assert abs(errors_cents(line(player(), before))).max() < 2


def test_notes_of_one_velocity_differ_in_weight(line):
    def spread_db(**settings):
        sound = line(player(**settings))
        return np.std(np.diff([level_db(sound, *span) for span in MIDDLES]))

    assert spread_db(phrasing=0) < 0.6 < 1.2 < spread_db() < 3.5


def early_levels_db(breath, note):
    """For eight attacks, at each 2 ms."""
    sounds = (play(on(0.01, note) + breath, 0.4, player(seed=seed)) for seed in range(8))
    return np.array([contours(sound, RATE, note_hz(note)).level_db() for sound in sounds])


@pytest.mark.parametrize("note", [60, 67, 76])
def test_a_hard_tongue_stumbles_anew_each_time_and_a_soft_entry_does_not(note):
    rise = [x for n in range(60) for x in blow(0.01 + 0.004 * n, 3 + 3 * n // 2)]
    hard, soft = (early_levels_db(x, note)[:, 12:100] for x in (blow(0.01, 90), rise))
    assert hard[:, :25].std(axis=0).mean() > 2 * soft[:, :25].std(axis=0).mean()
    band = signal.butter(2, [15, 80], "band", fs=500, output="sos")
    assert 0.25 < np.median(signal.sosfiltfilt(band, hard)[:, :40].std(axis=1)) < 1.2


def test_neighbouring_notes_have_colours_of_their_own():
    sounds = (play(blow(0, 80) + on(0, note), 0.6) for note in range(66, 80))
    colours_db = np.array([harmonics_db(sound, 0.4, 0.6)[:6] for sound in sounds])
    assert 0.5 < np.median(abs(np.diff(colours_db, 2, axis=0))) < 3


def test_the_lowest_tuba_notes_do_not_start_sharp():
    cents = [
        100 * (note_at(play(on(0, note, 80), 0.3, player("tuba", seed=seed)), 0.08, 0.25) - note)
        for note in (26, 28, 30)
        for seed in range(4)
    ]
    assert abs(np.median(cents)) < 15


def test_the_voices_of_a_chord_start_within_12_ms_but_not_as_one():
    def lateness_ms(variety, seed):
        preset = preset_with(
            "section", player={"attack_variety": variety, "seed": seed}, room={"kind": "none"}
        )
        held = on(0, 60) + on(0, 64) + on(0, 67)
        added = play(held + on(0.3, 72), 0.35, preset) - play(held, 0.35, preset)
        return 1000 * (np.argmax(abs(added) > 1e-5) / RATE - 0.3)

    late_ms = [lateness_ms(1, seed) - lateness_ms(0, seed) for seed in range(8)]
    assert -1 < min(late_ms) < max(late_ms) - 4 < 9


def test_a_player_who_must_breathe_does_so_with_the_others():
    notes = [Note(n / 2, n / 2 + 0.5, 60, 80) for n in range(30)]
    alone, joined = ([x[0].start_s for x in phrases(notes, 1, others)] for others in (set(), {7.0}))
    assert (alone, joined) == ([0, 10], [0, 7])
