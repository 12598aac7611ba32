"""What the room does to an impulse and to steady tones."""

import functools

import numpy as np
import pytest

from rtrumpet.model.gesture import MIX_RATE_HZ, TICK_FRAMES, TICK_S
from rtrumpet.room.kinds import KIND_NAMES
from rtrumpet.room.room import ringing_s
from scripts.support import room_measures as measures
from scripts.support import room_rig
from scripts.support.room_measures import band, decay_s, octave, onset_s, power_db
from scripts.support.room_rig import SHAPES, Rig, seated

DECAYS_S = {"studio": 0.5, "hall": 2.0, "church": 4.0}
each_kind = pytest.mark.parametrize("kind", DECAYS_S)
impulse_response = functools.cache(room_rig.impulse_response)


def brassy_tone(key):
    times_s = np.arange(MIX_RATE_HZ) / MIX_RATE_HZ
    angles = 2 * np.pi * 440 * 2 ** ((key - 69) / 12) * times_s
    return sum(np.sin(n * angles) / n for n in range(1, 7)) * np.minimum(times_s / 0.02, 1) / 8


@each_kind
@pytest.mark.parametrize("size", [0.5, 1, 2])
def test_it_rings_for_its_time_and_the_treble_dies_first(kind, size):
    response = impulse_response(kind, size=size)
    low, middle, high, top = (decay_s(octave(response, hz)) for hz in (177, 707, 4000, 8000))
    assert middle == pytest.approx(size * DECAYS_S[kind], rel=0.07)
    assert 1.3 * middle > low > 0.97 * middle > 1.1 * high > 1.25 * top


@each_kind
def test_a_low_note_falls_by_about_90_db_in_the_ringing_time(kind):
    rig, window = Rig(kind), MIX_RATE_HZ // 10
    held = rig.play(seated(brassy_tone(34)))
    ticks = round(ringing_s(KIND_NAMES.index(kind), 1) / TICK_S)
    tail = rig.play(seated(np.zeros(ticks * TICK_FRAMES)))
    assert 85 < power_db(held[:, -window:]) - power_db(tail[:, -window:]) < 110


@each_kind
def test_the_tail_is_as_dense_and_as_flat_as_noise_and_wide(kind):
    response = impulse_response(kind)
    late = measures.late_part(response, DECAYS_S[kind])
    assert measures.mixing_s(response[0]) < 0.12
    assert measures.echo_density(late[0]).mean() == pytest.approx(1, abs=0.04)
    assert measures.flatness(late[0]) > 0.51
    assert measures.flutter(late[0]) < 0.12
    assert 0 < measures.correlation(late) < 0.25


def test_the_measures_catch_a_comb_filter():
    noise = np.random.default_rng(0).normal(size=MIX_RATE_HZ // 20)
    repeating, clicks = np.tile(noise, 20), np.arange(MIX_RATE_HZ) % 500 == 0
    assert measures.flatness(repeating) < 0.1 and measures.flutter(repeating) > 0.9
    assert measures.echo_density(1.0 * clicks).mean() < 0.1


@pytest.mark.parametrize("kind", ["hall", "church"])
def test_the_envelope_has_no_step_and_no_late_echo(kind):
    response = band(impulse_response(kind), 300, 2000)[:, : MIX_RATE_HZ * 4 // 5]
    levels_db = [power_db(frame) for frame in np.split(response, 20, axis=1)][3:]
    line = np.polyval(np.polyfit(range(17), levels_db, 1), range(17))
    assert abs(levels_db - line).max() < 1.5


@each_kind
def test_mono_keeps_the_room_and_has_no_comb_colour(kind):
    wet = impulse_response(kind)
    assert 1 < power_db(wet) - power_db(wet[0]) < 3
    mid = wet[0] + (np.arange(wet.shape[1]) == 0)
    powers = abs(np.fft.rfft(mid, 8 * MIX_RATE_HZ)) ** 2
    edges = (8 * 200 * 2 ** (np.arange(17) / 3)).astype(int)
    thirds_db = [10 * np.log10(x.mean()) for x in np.split(powers, edges)[1:-1]]
    assert abs(np.diff(thirds_db)).max() < 2


@each_kind
def test_a_near_listener_has_a_longer_gap_and_less_room(kind):
    near, usual, far = (impulse_response(kind, distance=x) for x in (0, 0.5, 1))
    assert onset_s(near[0]) > 1.1 * onset_s(usual[0]) > 1.21 * onset_s(far[0]) > 0.005
    assert power_db(near) + 4 < power_db(usual) < power_db(far) - 2


def test_a_far_listener_has_a_softer_and_darker_direct_sound_that_is_not_late():
    impulse = seated(np.arange(MIX_RATE_HZ // 100) == 0)
    near, far = (Rig("hall", distance=x, amount=0).play(impulse)[0] for x in (0, 1))
    assert np.array_equal(near, impulse[0]) and np.argmax(far) == 0
    low_db, high_db = 20 * np.log10(abs(np.fft.rfft(far))[[2, 60]])
    assert -2.5 < low_db < -1 and -4 < high_db - low_db < -2


@pytest.mark.parametrize("pan", [-1, 1])
def test_the_nearer_side_wall_answers_first(pan):
    response = impulse_response("hall", pan=pan)
    mid, side = response[:, round((onset_s(response[0]) + 0.00005) * MIX_RATE_HZ)]
    assert pan * side / mid > 0.3
    assert power_db(response) == pytest.approx(power_db(impulse_response("hall")), abs=1)


def test_a_horn_is_bright_in_the_wall_behind_it_and_a_tuba_in_the_ceiling():
    def treble_db(shape, extra_path_m):
        sound = band(impulse_response("hall", shape, pan=-1)[0], 3000, 7000)
        return power_db(sound[round(extra_path_m / 343 * MIX_RATE_HZ) :][: MIX_RATE_HZ // 500])

    wall_m, ceiling_m = 11.8, 16.5  # from the hall's geometry
    assert treble_db("horn", wall_m) > treble_db("trumpet", wall_m) + 8
    assert treble_db("tuba", ceiling_m) > treble_db("horn", ceiling_m) + 6
    assert np.array_equal(seated([1], "trombone"), seated([1], "trumpet"))


@each_kind
def test_held_notes_are_as_even_as_in_an_ideal_room_and_keep_their_level(kind):
    tones = [brassy_tone(key) for key in range(48, 72)]
    wet_db = [power_db(Rig(kind, dry=0).play(seated(tone))[0]) for tone in tones]
    # Each partial's power is exponentially distributed in a diffuse field.
    powers = np.random.default_rng(0).exponential(size=(9999, 6)) @ (1 / np.arange(1, 7) ** 2)
    assert np.std(wet_db) < 1.1 * np.std(10 * np.log10(powers))
    for number, tone in enumerate(tones):
        size, distance = (0.5, 1, 2)[number % 3], number % 2
        rows = seated(tone, SHAPES[number // 6])
        assert abs(power_db(Rig(kind).play(rows)) - power_db(tone)) < 3.5
        extreme = Rig(kind, size=size, distance=distance).play(rows)
        assert abs(power_db(extreme) - power_db(tone)) < 6


@pytest.mark.parametrize("frequency_hz", [1000, 5000, 17_000, 30_000])
def test_its_lower_rate_adds_no_false_tones(frequency_hz):
    tone = np.sin(2 * np.pi * frequency_hz * np.arange(MIX_RATE_HZ) / MIX_RATE_HZ)
    wet = Rig("studio", dry=0).play(seated(np.tile(tone, 2)))[0, MIX_RATE_HZ:]
    window = np.blackman(MIX_RATE_HZ)
    spectrum = abs(np.fft.rfft(wet * window)) / (window.sum() / 2)
    spectrum[frequency_hz - 50 : frequency_hz + 50] = 0
    assert power_db(spectrum) < -60
