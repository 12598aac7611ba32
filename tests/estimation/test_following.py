"""What the trumpet plays for what it hears, live and with the whole recording known."""

import numpy as np
import pytest
from listening import (
    RATE,
    SILENT_DB,
    STEADY,
    envelope_db,
    harmonics_db,
    level_db,
    note_at,
    pitch_track,
    preset_with,
    render_dry,
)
from scipy import signal
from singing import (
    NOTE_S,
    TUNE,
    both,
    both_steps,
    brassy_db,
    followed,
    followed_steps,
    lookup,
    notes_of,
    resynthesis_steps,
    resynthesised,
    sing,
    sing_notes,
    transposing,
    whistled_db,
)

from rtrumpet import Gesture
from rtrumpet.estimation import Method
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.refinement.colour_fit import FURTHEST_DB
from rtrumpet.parameters.scales import key_and_scale
from rtrumpet.tuning.calibration import UNBENT, calibrate


def timbre_error_db(sound, original, start_s, stop_s, count=10):
    first, second = (harmonics_db(x, start_s, stop_s)[:count] for x in (sound, original))
    return np.std(first - second)


@both
@pytest.mark.parametrize("rest_s", [0.08, 0])
def test_tongued_and_slurred_notes_come_out_within_five_cents(answer_to, rest_s):
    notes = np.add(TUNE, [0, 0.3, -0.3, 0.1, -0.45, 0.45, 0, -0.2])
    heard = notes_of(answer_to(sing_notes(notes, rest_s=rest_s)), len(TUNE))
    assert heard == pytest.approx(notes, abs=0.05)


@both
@pytest.mark.parametrize(
    ("rate", "rms"), [(8000, 0.05), (16_000, 0.05), (44_100, 0.005), (96_000, 0.5)]
)
def test_any_rate_and_level_give_the_same_notes(answer_to, rate, rms):
    sound = answer_to(sing_notes(TUNE, rate=rate, rms=rms), rate)
    assert notes_of(sound, len(TUNE)) == pytest.approx(TUNE, abs=0.05)


@pytest.mark.parametrize(("answer_to", "latest_ms"), [(followed, 25), (resynthesised, 6)])
def test_attacks_and_releases_are_on_time(answer_to, latest_ms):
    original = sing_notes(TUNE)
    sounds = original, answer_to(original)
    for start_s in NOTE_S * np.arange(1, len(TUNE) - 1) + 0.05:
        levels = (envelope_db(x, start_s, start_s + NOTE_S) for x in sounds)
        wanted, got = (np.flatnonzero(x > np.median(x) - 10)[[0, -1]] for x in levels)
        assert abs(got - wanted).max() < latest_ms * RATE / 1000


def test_the_follower_never_looks_ahead_and_ignores_block_sizes():
    sound = sing_notes(TUNE[:4])
    whole, cut = followed(sound), RATE
    assert np.array_equal(followed(sound, block=77), whole)
    assert np.array_equal(followed(sound[:cut])[:cut], whole[:cut])


@both
@pytest.mark.parametrize(
    "pitch",
    [
        lambda t: 70 + 0.4 * np.sin(2 * np.pi * 5.5 * t),
        lambda t: 55 + 14 * t,
        lambda t: 67 + 2 * (t * 10 // 1 % 2),
        lambda t: 77 + 5 * (t * 8 // 1 % 2),
    ],
    ids=["vibrato", "glissando", "trill", "shake"],
)
def test_a_moving_pitch_is_followed(answer_to, pitch):
    track = pitch_track(answer_to(sing(1.8, pitch)), 0.2, 1.7, window_s=0.02)
    delay_s = 0.012 if answer_to is followed else 0
    errors = abs(track - pitch(np.arange(0.2, 1.7, 0.01) + 0.01 - delay_s))
    assert np.median(errors) < 0.05
    assert np.mean(errors < 0.5) > 0.8


@both_steps
def test_double_tonguing_is_tongued_and_slurs_are_not(steps_for, step_s):
    tongued = steps_for(sing_notes([65] * 12, note_s=0.085, rest_s=0.015))
    attacks_s = step_s * np.flatnonzero(tongued.is_attack)
    assert attacks_s == pytest.approx(0.085 * np.arange(12) + 0.02, abs=0.015)
    assert steps_for(sing_notes(TUNE, rest_s=0)).is_attack.sum() == 1


@both_steps
def test_a_note_with_vibrato_keeps_one_tube(steps_for, step_s):
    steps = steps_for(sing(1.5, lambda t: 67.05 + 0.15 * np.sin(2 * np.pi * 5 * t)))
    body = steps.body[round(0.4 / step_s) : round(1.4 / step_s)]
    assert 1200 * np.ptp(np.log2(body.tube_length_m)) < 3
    assert 1200 * np.ptp(np.log2(body.lip_frequency_hz)) > 30


def test_posterior_tuning_pulls_the_tubes_for_a_flat_player():
    steps = resynthesis_steps(sing_notes(np.subtract(TUNE, 0.3)), method=Method.CONDITIONAL)
    lengths_m = steps.body.tube_length_m[
        ((np.arange(len(TUNE)) + 0.7) * NOTE_S / FRAME_S).astype(int)
    ]
    data = lookup().data_set
    usual_m = data.calibration.tube_lengths_m[np.subtract(TUNE, data.lowest_note)]
    assert 1200 * np.log2(lengths_m / usual_m) == pytest.approx(30, abs=1)


@both
def test_a_crescendo_grows_as_much_and_gets_brighter(answer_to):
    swell = sing(
        2.6, lambda t: 65, lambda t: np.where(t < 0.6, 1, 10 ** (t / 2 - 1.3)), whistled_db
    )
    sound = answer_to(
        np.concatenate([swell[: RATE // 2], 0 * swell[: RATE // 10], swell[RATE * 6 // 10 :]]),
        colour_share=0,
    )
    assert level_db(sound, 2.3, 2.5) - level_db(sound, 0.8, 1.0) == pytest.approx(15, abs=1)
    soft, loud = (harmonics_db(sound, t, t + 0.2) for t in (0.8, 2.3))
    assert loud[7] - loud[1] > soft[7] - soft[1] + 1


@both_steps
def test_its_own_sound_gives_back_pressure_and_lips(steps_for, step_s):
    random, calibration, gestures, truths = np.random.default_rng(0), calibrate(STEADY), [], []
    for index in range(12):
        row, effort = (
            random.integers(lookup().data_set.calibration.pedal_notes, 48),
            random.uniform(),
        )
        tuned_hz = np.interp(
            effort, np.linspace(0, 1, 5), calibration.lip_frequencies_hz[row, UNBENT]
        )
        controls = 600 * (5000 / 600) ** effort, tuned_hz, calibration.tube_lengths_m[row]
        shape = ((0, 1), (0.2, 1), (0.2, 0), (0.95, 0), (0.97, 1))
        gestures += [Gesture(index + time_s, *controls, None, tongue) for time_s, tongue in shape]
        truths.append(controls[:2])
    body = steps_for(0.3 * render_dry(gestures, STEADY)).body
    for index, (pressure_pa, lip_hz) in enumerate(truths):
        steady = body[round((index + 0.5) / step_s) : round((index + 0.9) / step_s)]
        assert np.median(steady.mouth_pressure_pa) == pytest.approx(pressure_pa, rel=0.1)
        assert np.median(steady.lip_frequency_hz) == pytest.approx(lip_hz, rel=0.01)


@both
def test_each_stage_adds_something(answer_to):
    def nasal_db(hz):
        return brassy_db(hz) + 8 * np.exp(-(((hz - 2400) / 600) ** 2))

    original = sing(1.5, lambda t: 62.45, envelope_db=nasal_db)
    lookup, conditional, closed = (answer_to(original, method=method) for method in Method)
    assert abs(note_at(lookup, 1, 1.4) - 62.45) > 0.03 > abs(note_at(conditional, 1, 1.4) - 62.45)
    errors_db = [timbre_error_db(x, original, 1, 1.4) for x in (conditional, closed)]
    assert errors_db[1] < min(errors_db[0] - 1, 2)
    half = answer_to(original, colour_share=0.5)
    assert errors_db[1] < timbre_error_db(half, original, 1, 1.4) < errors_db[0]


@both
def test_a_whistle_gets_a_trumpet_and_not_itself(answer_to):
    whistle = sing(3, lambda t: 67, envelope_db=whistled_db)
    plain, coloured = (
        harmonics_db(answer_to(whistle, colour_share=x), 2.4, 2.9)[:12] for x in (0, 1)
    )
    assert coloured[1:4].min() > coloured[0] - 25
    assert np.ptp(coloured - plain) < 2 * FURTHEST_DB


@both
def test_transposition_and_range(answer_to):
    sound = answer_to(sing_notes((60, 45, 64)), preset=transposing(7), pitch_range=(55, 80))
    assert [note_at(sound, t, t + 0.15) for t in (0.2, 1)] == pytest.approx([67, 71], abs=0.03)
    assert level_db(sound, 0.55, 0.8) < SILENT_DB


def test_snapping_and_a_harmony_stay_on_the_scale():
    voice, scale = sing_notes((58.4, 60.6, 62.2, 63.7)), key_and_scale("Bb major")
    assert notes_of(followed(voice, scale=scale), 4) == pytest.approx((58, 60, 62, 63), abs=0.05)
    duet = followed(sing(1, lambda t: 74.2), scale=scale, harmony_semitones=3.5)
    hz, power = signal.periodogram(duet[RATE // 2 : RATE], RATE, "hann", 4 * RATE)
    peaks_hz = hz[signal.find_peaks(power * (hz < 1000), power.max() / 300, distance=100)[0]]
    assert 69 + 12 * np.log2(peaks_hz / 440) == pytest.approx((74, 77), abs=0.03)


def room_noises(seconds):
    times_s, random = np.arange(seconds * RATE) / RATE, np.random.default_rng(1)
    white = random.standard_normal(len(times_s))
    hum = {
        hz: sum(np.sin(2 * np.pi * hz * k * times_s) / k for k in range(1, 12))
        for hz in (50.1, 59.9, 100, 120)
    }
    noises = {
        "hiss": white,
        "rumble": signal.lfilter([1], [1, -0.995], white),
        "offset": 1 + 0 * white,
    } | hum
    return {
        name: (x * 0.005 / np.sqrt(np.mean(x**2))).astype(np.float32) for name, x in noises.items()
    }


@both
@pytest.mark.parametrize("name", room_noises(1))
def test_noise_gets_no_answer_and_does_not_hide_a_note(answer_to, name):
    sound = room_noises(6)[name]
    sound[2 * RATE : 3 * RATE] += sing_notes([65], note_s=1)
    answer = answer_to(sound)
    assert note_at(answer, 2.3, 2.9) == pytest.approx(65, abs=0.03)
    assert max(level_db(answer, 0.5, 2), level_db(answer, 3.2, 6)) < SILENT_DB


def test_the_gate_keeps_out_what_is_softer():
    sound = sing_notes((60, 60), rms=0.1) * np.repeat(np.float32([0.1, 1]), NOTE_S * RATE)
    answer = followed(sound, gate_db=-30)
    assert level_db(answer, 0, 0.4) < SILENT_DB < -40 < level_db(answer, 0.6, 0.75)


@pytest.mark.parametrize("rms", [0.001, 0.02, 0.6])
def test_any_microphone_gain_ends_at_a_useful_level(rms):
    sound = followed(np.tile(sing_notes(TUNE, rms=rms), 4))
    assert -30 < level_db(sound, 10.6, 10.75) < -13


def test_passages_of_a_long_recording_join_unheard():
    sound = resynthesised(sing(25.5, lambda t: 65 + 0.1 * np.sin(30 * t), rate=16_000), 16_000)
    assert np.ptp(envelope_db(sound, 23.5, 24.5, window_s=0.02)) < 0.7
    track = pitch_track(sound, 23.8, 24.2)
    assert track == pytest.approx(
        65 + 0.1 * np.sin(30 * (np.arange(23.8, 24.2, 0.01) + 0.015)), abs=0.03
    )


@both
@pytest.mark.parametrize("samples", [0, 1, 500])
def test_next_to_nothing_gives_silence(answer_to, samples):
    assert abs(answer_to(np.zeros(samples, np.float32))).max() < 1e-6


def test_the_presets_volume_turns_the_follower_down():
    voice, softer = sing(0.8, lambda t: 65), preset_with(radiation={"loud_level_db": -26})
    usual_db, softer_db = (level_db(followed(voice, preset=x), 0.5, 0.7) for x in (STEADY, softer))
    assert usual_db - softer_db == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("delay_samples", range(0, 96, 16))
def test_a_note_starts_at_its_own_pitch_wherever_it_falls_in_a_hop(delay_samples):
    steps = followed_steps(np.pad(sing_notes(TUNE), (delay_samples, 0)))
    assert steps.pitch[steps.is_attack] == pytest.approx(TUNE, abs=0.8)
