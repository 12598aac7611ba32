"""The room's life: changes, sleep, faults, and sums of stems."""

import itertools

import numpy as np
import pytest

from rtrumpet.model.gesture import MIX_RATE_HZ, TICK_FRAMES
from rtrumpet.room.room import Room, ringing_s
from scripts.support.room_measures import band, power_db
from scripts.support.room_rig import SHAPES, Rig, seated

TENTH = MIX_RATE_HZ // 10
SETTINGS = {
    "none": {},
    "studio": {"size": 0.5, "distance": 0},
    "hall": {"amount": 2, "dry": 0},
    "church": {"size": 2, "distance": 1},
}


def noise(tenths, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, tenths * TENTH)


def silence(tenths):
    return seated(np.zeros(tenths * TENTH))


def tone(tenths):
    samples = np.arange(tenths * TENTH)
    swell = np.sin(np.minimum(samples / TENTH, 1) * np.pi / 2) ** 2
    return seated(swell * np.sin(2 * np.pi * 233 * samples / MIX_RATE_HZ), pan=0.3)


def click_db(sound):
    """The peak of the treble, which a low tone of amplitude 1 does not have."""
    return 20 * np.log10(abs(band(sound, 3000, 20_000)).max())


def test_a_zeroed_room_is_off_small_and_leaves_the_sound_alone():
    rig, rows = Rig("none", dry=0.5), seated(noise(1), pan=0.5)
    assert not rig.room.is_on and Room.dtype.itemsize < 1_000_000 and ringing_s(0, 1) == 0
    assert np.array_equal(rig.play(rows), rows[:2])


@pytest.mark.parametrize("shape", SHAPES)
def test_a_player_feeds_at_most_two_sends_at_a_constant_power(shape):
    for pan, count in (-1, 1), (-0.2, 2), (1, 1), (1.5, 1):
        gains = seated([1], shape, pan)[2:, 0]
        assert np.count_nonzero(gains) == count and gains @ gains == pytest.approx(1)


def test_amount_and_dry_are_gains_that_hold_from_the_first_sample():
    rows = seated(noise(2), pan=-0.4)
    direct, wet = Rig("hall", amount=0).play(rows), Rig("hall", dry=0).play(rows)
    assert abs(Rig("hall", amount=8, dry=0.25).play(rows) - 0.25 * direct - 8 * wet).max() < 1e-6


def test_stems_add_up_to_the_mix_though_one_starts_after_a_sleep():
    first = np.hstack([seated(noise(2), "horn", -0.5), silence(8)])
    second = np.hstack([seated(noise(2, 1), "tuba", 0.7), silence(8)])
    second = np.roll(second, 1501 * TICK_FRAMES, axis=1)
    one, other, both = (Rig("hall").play(rows) for rows in (first, second, first + second))
    assert power_db(one + other - both) < power_db(both) - 110


@pytest.mark.parametrize(("before", "after"), list(itertools.permutations(SETTINGS, 2)))
@pytest.mark.parametrize("tick", [1500, 1501])
def test_a_change_during_a_note_makes_no_click(before, after, tick):
    rig, (first, second) = (
        Rig(before, **SETTINGS[before]),
        np.hsplit(tone(9), [tick * TICK_FRAMES]),
    )
    start = rig.play(first)
    rig.set(after, **SETTINGS[after])
    assert click_db(np.hstack([start, rig.play(second)])) < -65


def test_a_storm_of_changes_makes_no_click_and_ends_at_the_last_values():
    rig, random, pieces = Rig("hall"), np.random.default_rng(0), []
    for rows in np.hsplit(tone(21), 900):
        pieces.append(rig.play(rows))
        rig.set(random.choice(list(SETTINGS)), random.uniform(0.5, 2), *random.uniform(size=3))
    assert click_db(np.hstack(pieces)) < -65 and abs(np.hstack(pieces)).max() < 3
    rig.set("hall", distance=0, amount=0, dry=0.5)
    assert np.array_equal(rig.play(tone(2))[:, TENTH:], 0.5 * tone(2)[:2, TENTH:])


def test_a_room_that_was_switched_off_asleep_fades_in_from_the_dry_sound():
    rig, (first, second) = Rig("studio", dry=0), np.hsplit(tone(4), 2)
    rig.play(np.hstack([tone(1), silence(25)]))
    rig.set("none")
    start = rig.play(first)
    rig.set("hall")
    assert click_db(np.hstack([start, rig.play(second)])) < -65


def test_after_none_the_tail_rings_out_and_then_the_room_is_off():
    kept, ended = Rig("studio"), Rig("studio")
    for rig in kept, ended:
        rig.play(np.hstack([seated(noise(2)), silence(1)]))
    ended.set("none", amount=0, dry=0)
    assert abs(ended.play(silence(3)) - kept.play(silence(3))).max() < 1e-7
    assert ended.room.is_on
    ended.play(seated(noise(15)))
    assert not ended.room.is_on
    assert np.array_equal(ended.play(rows := seated(noise(1), pan=1)), rows[:2])


def test_it_sleeps_without_denormals_and_a_setting_then_holds_at_once():
    rig, fresh = Rig("studio"), Rig("hall", dry=0.3)
    rig.play(seated(noise(1), "horn"))
    for _ in range(20):
        ending = rig.play(silence(1))
        for state in rig.room.tone_states, rig.room.tail.filter_states, rig.room.tail.network:
            assert abs(state[state != 0]).min() > np.finfo(np.float32).tiny
    assert not ending.any() and rig.room.is_on
    rig.set("hall", dry=0.3)
    fresh.play(silence(21))
    assert abs(rig.play(rows := seated(noise(3))) - fresh.play(rows)).max() < 1e-6


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e30])
def test_a_send_that_is_not_finite_resets_it(fault):
    rig, rows = Rig("hall"), seated(noise(20))
    wanted, direct = Rig("hall", dry=0).play(rows), Rig("hall", amount=0).play(rows)
    rows[2, 2 * TENTH] = fault
    wet = rig.play(rows) - direct
    assert abs(wet).max() < 1
    assert power_db(wet[:, -TENTH:]) == pytest.approx(power_db(wanted[:, -TENTH:]), abs=0.5)


def test_values_out_of_range_are_limited():
    rows = seated(noise(3))
    wild = Rig("church", size=1e9, distance=np.nan, amount=np.inf, dry=-1).play(rows)
    assert np.array_equal(wild, Rig("church", size=2, distance=0, amount=8, dry=0).play(rows))
