"""The range that is heard, and the octave in which it is played."""

import numpy as np
import pytest
from listening import RATE, SILENT_DB, envelope_db, level_db, note_at
from singing import (
    NOTE_S,
    both,
    both_steps,
    followed,
    in_hall,
    notes_of,
    sing_notes,
    whistled_db,
    with_rests,
)

from rtrumpet import load_preset


@both
@pytest.mark.parametrize(
    ("melody", "octaves", "options"),
    [
        ((28, 31, 35, 34, 40), 2, {}),
        ((48, 50, 55, 57, 45, 52, 60, 47), 1, {}),
        ((98, 96, 93, 91), -1, {"envelope_db": whistled_db}),
        ((108, 105, 103, 100), -2, {"envelope_db": whistled_db}),
    ],
    ids=["bass", "low voice", "whistle", "piccolo"],
)
def test_everything_from_e1_to_c8_is_moved_into_the_range(answer_to, melody, octaves, options):
    heard = notes_of(answer_to(sing_notes(melody, **options)), len(melody))
    assert heard == pytest.approx(np.add(melody, 12 * octaves), abs=0.05)


@both
def test_what_lies_above_c8_is_not_taken_for_a_lower_note(answer_to):
    assert level_db(answer_to(sing_notes([110], envelope_db=whistled_db)), 0, 0.4) < SILENT_DB


@both_steps
@pytest.mark.parametrize(
    "melody",
    [(57, 55, 53, 52, 50, 48, 47, 45), (60, 53, 46, 41, 36, 29), (79, 84, 91, 96, 100, 103)],
    ids=["into the pedal notes", "below them", "above the top"],
)
def test_the_octave_never_changes_inside_a_phrase(steps_for, step_s, melody):
    steps = steps_for(sing_notes(melody))
    pitches = steps.pitch[((np.arange(len(melody)) + 0.7) * NOTE_S / step_s).astype(int)]
    assert np.diff(pitches) == pytest.approx(np.diff(melody), abs=0.05)


def test_a_phrase_goes_on_in_tune_beyond_the_notes_of_the_instrument():
    assert notes_of(followed(sing_notes((58, 46, 38))), 3) == pytest.approx((58, 46, 38), abs=0.1)
    assert notes_of(followed(sing_notes((91, 96, 99))), 3) == pytest.approx((91, 96, 99), abs=0.05)


def test_the_octave_changes_at_the_next_rest_and_holds_until_a_phrase_fits():
    falling, low, middle = (57, 50, 47, 45), (55, 48), (60, 62)
    sound = followed(with_rests(*map(sing_notes, (falling, low, middle))))
    assert note_at(sound, 1.4, 1.55) == pytest.approx(45, abs=0.05)
    assert notes_of(sound[round(2.4 * RATE) :], 2) == pytest.approx((67, 60), abs=0.05)
    assert notes_of(sound[4 * RATE :], 2) == pytest.approx((60, 62), abs=0.05)


@both_steps
def test_the_common_period_of_two_notes_does_not_set_the_octave(steps_for, step_s):
    phrase = sing_notes((58, 65, 58, 62, 65, 60), note_s=0.25, rest_s=0)
    assert not steps_for(in_hall(with_rests(phrase, phrase), tail_db=0)).octaves.any()


@pytest.mark.parametrize("note", [36, 41, 47, 53])
def test_a_low_note_is_held_steady(note):
    sound = followed(sing_notes((58, note), note_s=0.8))
    assert np.ptp(envelope_db(sound, 1.2, 1.5, window_s=0.08)) < 1.5


@both
@pytest.mark.parametrize(
    ("name", "melody"), [("trombone", (45, 40, 43, 48)), ("tuba", (34, 29, 41))]
)
def test_a_low_voice_is_followed_at_its_own_pitch_on_a_low_instrument(answer_to, name, melody):
    sound = answer_to(sing_notes(melody, note_s=0.6), preset=load_preset(name))
    heard = [note_at(sound, 0.6 * n + 0.4, 0.6 * n + 0.6) for n in range(len(melody))]
    assert heard == pytest.approx(melody, abs=0.1)
