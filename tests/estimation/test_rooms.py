"""The newest note is played, and not the room's echo of the earlier ones."""

import numpy as np
import pytest
from listening import RATE, level_db
from singing import (
    both,
    both_steps,
    followed,
    followed_steps,
    in_hall,
    resynthesis_steps,
    share_in_tune,
    sing,
    sing_notes,
    with_rests,
)


@both
@pytest.mark.parametrize(
    "melody", [(67, 74) * 4, (62, 66, 69, 74, 69, 66, 62, 57), (72, 71, 69, 67, 65, 64, 62, 60)]
)
def test_leaps_and_scales_in_a_hall_are_in_tune(answer_to, melody):
    sound = answer_to(in_hall(sing_notes(melody, note_s=0.25, rest_s=0.02), seed=3))
    assert share_in_tune(sound, melody, 0.25) > 0.95


@both
@pytest.mark.parametrize(("reverberation_s", "tail_db"), [(0.8, -6), (1.8, -12)])
def test_a_tail_is_not_a_note(answer_to, reverberation_s, tail_db):
    heard = in_hall(with_rests(sing_notes((67, 70, 65))), reverberation_s, tail_db)
    fall_db, heard_fall_db = (
        level_db(x, 0.95, 1.15) - level_db(x, 1.5, 1.7) for x in (answer_to(heard), heard)
    )
    assert fall_db > max(heard_fall_db + 10, 35)


@both_steps
def test_no_note_starts_in_a_tail(steps_for, step_s):
    melody = sing_notes((60, 64, 67, 72), note_s=0.15, rest_s=0)
    steps = steps_for(in_hall(with_rests(melody, rest_s=1.5), 2.5))[round(0.8 / step_s) :]
    assert not steps.is_attack.any()
    assert not steps.is_sounding[round(0.6 / step_s) :].any()


@both
def test_a_fortepiano_is_not_taken_for_a_tail(answer_to):
    note = sing(1.2, lambda t: 67, lambda t: 10 ** (np.interp(t, (0.2, 0.35), (0, -16)) / 20))
    sound = answer_to(note)
    falls_db = [level_db(sound, 0.1, 0.2) - level_db(sound, t, t + 0.05) for t in (0.4, 0.5, 1)]
    assert falls_db == pytest.approx([16] * 3, abs=2)


@both
@pytest.mark.parametrize("tail_db", [-100, 0])
def test_a_held_diminuendo_is_not_cut(answer_to, tail_db):
    heard = in_hall(
        sing(2.4, lambda t: 67, lambda t: 10 ** (-0.7 * (t - 0.6).clip(0))), 1.5, tail_db
    )
    fall_db, heard_fall_db = (
        level_db(x, 0.5, 0.7) - level_db(x, 2.1, 2.3) for x in (answer_to(heard), heard)
    )
    assert fall_db == pytest.approx(heard_fall_db, abs=2)


def test_a_band_in_the_background_does_not_take_the_melody():
    melody, chord = (70, 74, 77, 72), sum(sing(1.6, lambda _, n=n: n) for n in (41, 57, 60, 65))
    sound = followed(sing_notes(melody, rest_s=0) + chord / 2 * 10 ** (-12 / 20))
    assert share_in_tune(sound, melody) > 0.95


@both_steps
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_gets_no_answer_even_as_it_starts(steps_for, step_s, mains_hz):
    phases = 2 * np.pi * mains_hz * np.arange(RATE // 2) / RATE
    hum = 0.01 * sum(np.sin(k * phases) / k for k in range(1, 8))
    assert not steps_for(hum.astype(np.float32)).is_sounding.any()


def test_a_note_after_a_tail_starts_at_its_own_gain():
    steps = resynthesis_steps(in_hall(with_rests(*[sing_notes([67])] * 2), 1.5, -20))
    assert steps.body.gain_db[steps.is_attack][-1] > np.median(steps.body.gain_db) - 30


def test_a_low_note_that_bends_through_the_pitch_of_hum_goes_on():
    steps = followed_steps(sing(1.5, lambda t: 34 + (t - 0.3).clip(0, 1)))
    assert steps.is_sounding[150:].all()
