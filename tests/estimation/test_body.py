"""Pressure, lips and tongue carry the expression, and the gain and the colour only correct it."""

import numpy as np
from listening import envelope_db, harmonics_db, render_dry
from singing import both_steps, brassy_db, resynthesis_steps, sing, sing_notes

from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.rendering.steps import as_gestures


def frozen(steps):
    steps, is_blowing = steps.copy(), steps.body.tongue < 0.5
    for field in ("gain_db", "colour_db"):
        steps.body[field] = steps.body[field][is_blowing].mean(axis=0)
    return render_dry(as_gestures([steps], FRAME_S))


def swelling(times_s):
    return 10 ** (np.interp(times_s % 0.6, (0, 0.05, 0.3, 0.5, 0.6), (-26, -8, 0, -10, -26)) / 20)


def test_the_pressure_alone_repeats_attacks_swells_and_releases():
    original = sing(2.4, lambda t: np.take((60, 67, 74, 65), (t / 0.6).astype(int)), swelling)
    sounds = frozen(resynthesis_steps(original)), original
    errors_db = np.subtract(*(envelope_db(x, 0.05, 2.35, window_s=0.02) for x in sounds))
    assert np.mean(abs(errors_db - np.median(errors_db))) < 0.5


@both_steps
def test_the_gain_hardly_moves_while_the_level_does(steps_for, step_s):
    steps = steps_for(sing(4.2, lambda t: 67, swelling))[round(2.4 / step_s) : round(4.1 / step_s)]
    assert np.std(steps.body.gain_db) < 2
    assert np.std(20 * np.log10(steps.body.mouth_pressure_pa)) > 3


def test_the_lips_darken_a_note_that_is_as_loud_as_the_last():
    def dark_db(hz):
        return brassy_db(hz) - 3 * hz / 1000

    notes = [sing_notes([62], 0.6, envelope_db=x) for x in (brassy_db, dark_db)]
    sound = frozen(resynthesis_steps(np.concatenate(notes)))
    bright, dark = (harmonics_db(sound, t, t + 0.2) for t in (0.3, 0.9))
    assert np.mean(bright[7:11] - dark[7:11]) > 3
