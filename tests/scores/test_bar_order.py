"""Repeats, endings and jumps, and what holds only on one time through."""

import pytest
from songs import BAR, END, START, direction, ending, onsets, warning, words, written

from rtrumpet.scores.reading import read_music

KEYS = {"A": 69, "B": 71, "C": 60, "D": 62, "E": 64, "F": 65}
A, B, C, D, E, F = (written(f"{name}4", 4) for name in KEYS)
BACK, SEGNO, CODA = END.format(""), direction("<segno/>"), direction("<coda/>")
FINAL = "<barline><bar-style>light-heavy</bar-style></barline>"
DC, FINE = words("D.C. al Fine"), words("Fine")


def sound(**attributes):
    text = " ".join(f'{name.replace("_", "-")}="{x}"' for name, x in attributes.items())
    return f"<sound {text}/>"


@pytest.mark.parametrize(
    ("bars", "order"),
    [
        ([A, START + B + END.format(' times="3"'), C], "ABBBC"),
        ([A + BACK, B + BACK], "AABB"),
        ([START + words("Play 3 times") + A + BACK, B + BACK], "AAABB"),
        ([A, sound(forward_repeat="yes") + B + BACK], "ABB"),
        ([A + START.replace("left", "right"), B + BACK], "ABB"),
        ([A, ending("1, 2", B, True), ending("3", C), START + D + BACK], "ABABACDD"),
        ([A, ending("1, 3", B, True), ending("2", C, True), ending("4", D)], "ABACABAD"),
        ([A, ending("1", B), C + BACK, ending("2", D), E], "ABCADE"),
        ([A, ending("1", B, True), ending("2", C), D, E + BACK], "ABACDEDE"),
        ([A, ending("1", B, True), START + ending("2", C), D + BACK], "ABACDCD"),
        ([A, ending("1", B, True), ending("2", C), D, ending("1", E, True), F], "ABACDEDF"),
        ([A, ending("", B, True), ending("", C)], "ABAC"),
        ([A + BACK, B + FINE, C + DC], "AABCAB"),
        ([A + END.format(' after-jump="yes"'), B + FINE, C + DC], "AABCAAB"),
        ([A + BACK + FINE, B + words("Menuetto D.C. con rep.")], "AABAA"),
        ([A, ending("1", B, True), ending("2", C), D + sound(dacapo="yes")], "ABACDACD"),
        ([A + FINAL, B + FINE + FINAL, C + DC + FINAL, D], "ABCBD"),
        ([A + words("D.C."), START + B + BACK], "AABB"),
        ([A, SEGNO + B + words("To Coda"), C + words("D.S. al Coda"), CODA + D + BACK], "ABCBDD"),
        ([A, SEGNO + B + CODA, C + words("D.S. al \U0001d10c"), CODA + D], "ABCBD"),
        ([A, SEGNO + B + words("Tacet on D.S."), C + words("(D.C. time only)")], "ABC"),
        ([A + sound(tocoda="x", time_only="3"), B + END.format(' times="9"'), CODA + C], "ABABAC"),
        (
            [
                sound(segno="1") + A,
                sound(segno="2") + B + sound(tocoda="2"),
                C + sound(tocoda="1"),
                D + sound(dalsegno="1"),
                sound(coda="1") + E + sound(dalsegno="2"),
                sound(coda="2") + F,
            ],
            "ABCDABCEBF",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_repeats_endings_and_jumps(score, bars, order):
    assert onsets(score(BAR.join(bars))) == [(2 * n, KEYS[name]) for n, name in enumerate(order)]


def test_bars_that_are_never_reached_are_counted(score):
    assert warning(score(BAR.join([A + FINE, B + DC, C]))) == (
        "left out 1 note in bars that no repeat or jump leads to"
    )


@pytest.mark.parametrize(
    "second_time",
    [
        words("2nd time only") + A,
        words("tacet 1st x") + A,
        A.replace("<note", '<note time-only="2"'),
    ],
)
def test_notes_for_the_second_time_rest_on_the_first(score, second_time):
    path = score(BAR.join([second_time + BACK, B]))
    assert onsets(path) == [(2, 69), (4, 71)]
    assert warning(path) == "left out 1 note marked for another time through"


def test_a_repeat_that_is_not_taken_after_a_jump_is_played_as_the_second_time(score):
    path = score(BAR.join([words("2nd time only") + A + BACK + FINE, B + DC]))
    assert onsets(path) == [(2, 69), (4, 71), (6, 69)]


def test_a_repeat_returns_to_its_tempo_and_dynamic_and_an_ending_keeps_its_own(score):
    first = ending("1", words("ff") + sound(tempo="240") + C, True)
    path = score(
        BAR.join(
            [words("p") + A, START + B, first, ending("2", D), START + words("mf-f") + E + BACK, F]
        )
    )
    notes = [x for x in read_music(path).song.events() if x.message[0] == 0x90]
    assert [x.time_s for x in notes] == [0, 2, 4, 5, 7, 9, 11, 13]
    assert [x.message[2] for x in notes] == [36, 36, 114, 36, 36, 74, 94, 94]


@pytest.mark.parametrize(
    ("bars", "said"),
    [
        ([A, B + words("D.S.")], "bar 2 has no segno"),
        ([A + words("To Coda"), B + words("D.C. al Coda"), C], "bar 1 has no coda"),
    ],
)
def test_a_jump_to_a_sign_that_is_missing_is_told(score, caplog, bars, said):
    read_music(score(BAR.join(bars)))
    assert said in caplog.text
