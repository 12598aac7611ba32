"""Files of bare notes get breath and bend from a player who knows what comes next."""

import mido
import numpy as np
import pytest
from listening import (
    RATE,
    SILENT_DB,
    bend,
    blow,
    cc,
    dip_db,
    envelope_db,
    fall_ms,
    key,
    level_db,
    note_at,
    preset_with,
    read_dry,
    render_dry,
    rpn,
    save_midi,
)

from rtrumpet import render
from rtrumpet.cli import main
from rtrumpet.files.midi.reader import read_midi
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.scores.phrasing import phrased

PLAYER = preset_with(player={"phrasing": 1})


def line(notes, length_s=0.5, overlap_s=0.0, start_s=0.1, **options):
    starts_s = start_s + length_s * np.arange(len(notes))
    keys = zip(starts_s, notes, strict=True)
    return [x for t, note in keys for x in key(t, t + length_s + overlap_s, note, 84, **options)]


@pytest.fixture
def rendered(tmp_path):
    return lambda messages, preset=PLAYER, **options: render_dry(
        save_midi(tmp_path / "a.mid", messages), preset, **options
    )


@pytest.fixture
def added(tmp_path):
    """The messages that phrasing adds to a file. All of the file's own must stay as they were."""

    def add(messages, preset=PLAYER, controller_map="default"):
        written = read_midi(save_midi(tmp_path / "a.mid", messages))
        events = list(phrased(written, preset, load_controller_map(controller_map))[0].events)
        assert [x.time_s for x in events] == sorted(x.time_s for x in events)
        for event in written.events:
            events.remove(event)
        assert {x.message[0] & 0xF0 for x in events} <= {0xB0, 0xE0}
        return events

    return add


def test_a_note_tapers_into_its_written_end_a_little_sharp(rendered):
    sound = rendered(key(0.1, 1.6, 67, 110))
    assert 70 < fall_ms(sound, 1.2) < 135
    assert 10 < level_db(sound, 1.1, 1.2) - level_db(sound, 1.58, 1.6) < 20
    assert 3 < 100 * (note_at(sound, 1.54, 1.58) - 67) < 25
    assert level_db(sound, 1.75, 1.85) < SILENT_DB


@pytest.mark.parametrize("voices", [1, 4])
@pytest.mark.parametrize("gap_s", [0, 0.01, 0.03, 0.06, 0.2])
def test_every_tongued_note_starts_on_time_after_a_clear_gap(tmp_path, gap_s, voices):
    preset = preset_with(player={"phrasing": 1}, section={"voices": voices})
    path = save_midi(tmp_path / "a.mid", line([67, 67, 72, 60], overlap_s=-gap_s))
    sound = render(path, preset).mean(axis=1)
    for start_s in (0.6, 1.1, 1.6):
        held_db = level_db(sound, start_s + 0.1, start_s + 0.2)
        assert level_db(sound, start_s - 0.003, start_s) < held_db - 20
        assert level_db(sound, start_s + 0.001, start_s + 0.006) > held_db - 14


def test_slurs_stay_slurs_and_every_velocity_speaks_in_tune(rendered):
    sound = rendered(line([60, 62, 67, 72], overlap_s=0.01))
    assert all(3 < dip_db(sound, time_s) < 16 for time_s in (0.6, 1.1, 1.6))
    velocities = (1, 10, 40, 84, 127)
    keys = [x for n, v in enumerate(velocities) for x in key(0.1 + n, 0.9 + n, 67, v)]
    shaped, plain = rendered(keys), rendered(keys, preset_with())
    for n in range(len(velocities)):
        assert note_at(shaped, n + 0.4, n + 0.6) == pytest.approx(67, abs=0.02)
        assert level_db(shaped, n + 0.1, n + 0.7) == pytest.approx(
            level_db(plain, n + 0.1, n + 0.7), abs=2
        )


def test_quick_notes_are_as_loud_as_long_ones(rendered):
    quick, long = rendered(line([67] * 8, 0.15)), rendered(line([67] * 2, 1.2))
    quick_db, long_db = (envelope_db(x, 0.1, 1.3, window_s=0.05).max() for x in (quick, long))
    assert quick_db == pytest.approx(long_db, abs=2)


def test_the_weight_comes_later_when_the_line_rises(rendered):
    def growth_db(second):
        sound = rendered(line([67, second], 0.8))
        return level_db(sound, 0.7, 0.8) - level_db(sound, 0.2, 0.3)

    assert 1 < growth_db(72) - growth_db(62) < 3


def test_a_phrase_is_loudest_in_its_middle_and_more_phrasing_does_more(rendered):
    def arch_db(phrasing):
        sound = rendered(line([67] * 9), preset_with(player={"phrasing": phrasing}))
        return level_db(sound, 2.2, 2.5) - level_db(sound, 0.7, 1.0)

    assert arch_db(0) == pytest.approx(0, abs=0.05)
    assert 0.4 < arch_db(1) < 2
    assert arch_db(2) == pytest.approx(2 * arch_db(1), abs=0.3)


def test_a_line_without_rests_breathes_after_its_long_note_but_never_in_a_slur(rendered):
    first, second = line([60, 62] * 6), line([64, 62] * 6, start_s=7.6)
    sound = rendered(first + key(6.1, 7.6, 67, 84) + second)
    is_silent = envelope_db(sound, 0.2, 13.5, window_s=0.1) < -70
    assert 7.4 < 0.2 + np.flatnonzero(is_silent)[[0, -1]].mean() / RATE < 7.6
    assert is_silent.sum() / RATE < 0.2
    assert level_db(sound, 7.602, 7.61) > -45
    slurred = rendered(line([60, 62] * 12, overlap_s=0.01))
    assert envelope_db(slurred, 0.2, 12, window_s=0.05).min() > -45


OWN_EXPRESSION = {
    "breath": blow(0.1, 80),
    "aftertouch": cc(0.4, "aftertouch", 90),
    "a breath controller": blow(0.1, 80, channel=3),
    "the pedal": cc(0.2, 64, 127),
}


@pytest.mark.parametrize("kind", OWN_EXPRESSION)
def test_the_files_own_expression_wins(added, kind):
    assert added(line([60, 62]) + OWN_EXPRESSION[kind]) == []


def test_settings_at_the_start_of_a_file_are_no_expression(added):
    setup = cc(0, 7, 100) + cc(0, 11, 127) + cc(0, 64, 0) + bend(0, 0)
    assert added(setup + line([60, 62])) == added(line([60, 62])) != []
    assert (
        added(line([60, 62]), preset_with()) == added(line([60, 62]), controller_map="valves") == []
    )


def test_the_files_own_bends_win_and_its_bend_range_is_kept(added, rendered):
    assert {x.message[0] for x in added(line([60, 62]) + bend(0.3, 0.5))} == {0xB0}
    usual, wide = (rendered(rpn(0, 0, x) + key(0.1, 1.6, 67)) for x in (2, 24))
    assert note_at(wide, 1.54, 1.58) == pytest.approx(note_at(usual, 1.54, 1.58), abs=0.01)


def test_in_a_section_lines_are_phrased_and_chords_are_left_to_sound_together(added):
    chords = line([55, 57], channel=1) + line([48, 50], channel=1)
    blown = blow(0.1, 80, channel=2) + line([64, 65], channel=2)
    section = preset_with(player={"phrasing": 1}, section={"voices": 4})
    assert {x.message[0] & 15 for x in added(line([72, 74]) + chords + blown, section)} == {0}


def test_one_player_returns_to_a_held_key_and_passes_over_key_switches(rendered):
    held = key(0.1, 1.5, 60, 84) + key(0.5, 0.9, 67, 84, channel=1) + key(1.0, 2.2, 26)
    sound = rendered(held, controller_map="jazz")
    assert [round(note_at(sound, t, t + 0.1)) for t in (0.3, 0.7, 1.2)] == [60, 67, 60]
    assert level_db(sound, 1.7, 2.1) < SILENT_DB


def test_a_preset_without_a_fade_ends_its_notes_where_they_are_written(rendered):
    sound = rendered(
        key(0, 1, 67) + cc(1.5, 7, 100), preset_with(player={"phrasing": 1, "fade_ms": 0})
    )
    assert level_db(sound, 0.97, 1) > level_db(sound, 0.5, 0.6) - 4
    assert level_db(sound, 1.02, 1.03) < level_db(sound, 0.5, 0.6) - 20


def test_a_slow_fade_is_not_cut_off_at_the_end_of_the_file(rendered):
    sound = rendered(key(0, 1, 67), preset_with(player={"fade_ms": 800}))
    assert level_db(sound, 1.4, 1.45) > -50
    assert abs(sound[-RATE // 20 :]).max() < 1e-4


def test_the_saved_midi_plays_the_same_and_never_replaces_its_source(tmp_path, capsys):
    source = save_midi(tmp_path / "tune.mid", line([60, 64, 67]))
    written = source.read_bytes()
    assert main(["render", str(source), "-o", str(tmp_path), "--gestures", "mid"]) == 0
    assert "phrased 3 notes" in capsys.readouterr().err
    assert source.read_bytes() == written
    saved = tmp_path / "tune-played.mid"
    assert {x.type for x in mido.MidiFile(saved)} >= {"note_on", "control_change", "pitchwheel"}
    sound = read_dry(tmp_path / "tune.wav")
    assert level_db(render_dry(saved)[: len(sound)] - sound, 0, 1.6) < level_db(sound, 0, 1.6) - 60
    assert main(["render", str(source), "-o", str(tmp_path), "--phrasing", "3"]) == 1
    assert "--phrasing is 3.0; make it a number from 0 to 2" in capsys.readouterr().err
