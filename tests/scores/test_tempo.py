"""When the notes of a score start: tempo marks and words, fermatas and swing."""

import numpy as np
import pytest
from songs import BAR, direction, keys_pressed, onsets, rest, warning, words, written

from rtrumpet.scores.parts.report import guessed_tempi
from rtrumpet.scores.reading import read_music

WHOLE, EIGHTH = written("C5", 4), written("C5", 0.5)
QUARTER, DOTTED = "<beat-unit>quarter</beat-unit>", "<beat-unit>quarter</beat-unit><beat-unit-dot/>"
SWING = "<sound><swing><first>3</first><second>2</second>{}</swing></sound>"
SIX_EIGHT = "<attributes><time><beats>6</beats><beat-type>8</beat-type></time></attributes>"


def metronome(per_minute, unit=QUARTER, sound=""):
    return direction(f"<metronome>{unit}<per-minute>{per_minute}</per-minute></metronome>", sound)


def relation(*sides):
    note = "<metronome-note><metronome-type>{}</metronome-type></metronome-note>".format
    notes = ("".join(map(note, side.split())) for side in sides)
    return direction(f"<metronome>{'<metronome-relation/>'.join(notes)}</metronome>")


@pytest.mark.parametrize(
    ("marking", "tempo"),
    [
        (metronome("c. 60"), 60),
        (metronome("56-64"), 60),
        (metronome("60,5"), 60.5),
        (metronome("c. 60", sound='<sound tempo="63"/>'), 63),
        (metronome("40", DOTTED), 60),
        (words("Allegro") + metronome("60"), 60),
        (words("Andante (♩. = ca. 40)"), 60),
        (direction("<words>h</words><words>= 30</words>"), 60),
        (direction("<symbol>metNoteQuarterUp</symbol><words>= 60</words>"), 60),
        (words("72 bpm"), 72),
        (words("Allegro moderato"), 124),
        (words("Slowly"), 66),
        (words("slow fall"), 80),
        (words("faster vibrato"), 80),
        (words("senza rit."), 80),
        (words("Tempo I"), 100),
        (words("Tempo primo"), 100),
        (words("a tempo"), 80),
        (words("Meno mosso"), 64),
        (words("Più allegro"), 96),
        (words("Double time"), 160),
        (words("Double-time feel"), 80),
        (words("half time"), 40),
        (direction(f"<metronome>{QUARTER}{DOTTED}</metronome>"), 120),
        (relation("quarter", "eighth"), 40),
        (words("♩ = ♩."), 120),
        (SIX_EIGHT + words("L'istesso tempo"), 120),
    ],
    ids=lambda value: str(value)[-45:],
)
def test_a_marking_after_100_and_80_sets_the_tempo_once_for_all_parts(score, marking, tempo):
    bars = BAR.join([metronome(100) + WHOLE, metronome(80) + WHOLE, marking + WHOLE, WHOLE])
    times_s = [time_s for time_s, _ in onsets(score(bars, bars))]
    assert times_s[-1] - times_s[-3] == pytest.approx(240 / tempo, abs=0.011)


def test_the_tempi_that_were_guessed_are_told(score):
    song = read_music(score(BAR.join([WHOLE, words("Meno mosso") + WHOLE]))).song
    assert guessed_tempi(song).endswith("120 in bar 1 and 96 in bar 2")
    assert guessed_tempi(read_music(score(metronome(90) + WHOLE)).song) is None


def test_a_ritardando_lasts_as_long_as_its_dashes(score):
    start = direction('<words>rit.</words></direction-type><direction-type><dashes type="start"/>')
    bars = [start + WHOLE + direction('<dashes type="stop"/>'), WHOLE, WHOLE]
    assert [time_s for time_s, _ in onsets(score(BAR.join(bars)))] == [0, 2.38, 5.24]


def test_a_breath_follows_a_fermata_and_one_over_a_bars_rest_holds_no_longer(score):
    held = written("C5", 3) + written("D5", 1, "<fermata/>") + BAR + WHOLE
    notes = keys_pressed(read_music(score(held, rest(4, "<fermata/>"))).song.events())
    assert [note[:2] for note in notes[1:]] == [(1.5, 2.3), (2.5, 4.48)]


@pytest.mark.parametrize(
    ("marking", "offbeat_s"),
    [
        (SWING.format(""), 0.3),
        (words("Swing", SWING.format("<swing-type>eighth</swing-type>")), 0.3),
        (words("Medium swing ♩ = 120"), 0.33),
        (words("Swung 8ths"), 0.33),
        (relation("eighth eighth", "quarter eighth"), 0.33),
        (words("Swing") + words("straight mute"), 0.33),
        (words("Swing") + words("Straight 8ths"), 0.25),
        (words("Swing") + "<sound><swing><straight/></swing></sound>", 0.25),
        (words("Swing 16ths"), 0.25),
        (SIX_EIGHT + words("Swing"), 0.25),
    ],
    ids=range(10),
)
def test_swing_in_one_part_holds_for_all(score, marking, offbeat_s):
    path = score(marking + rest(), EIGHTH * 8)
    assert [x for x, _ in onsets(path)[:4]] == pytest.approx([0, offbeat_s, 0.5, 0.5 + offbeat_s])
    assert warning(path) == ""


def test_swing_that_is_asked_for_moves_only_eighths_that_are_off_the_beat(score):
    sixteenths, thirds = (
        written("C5", 0.25) * 4,
        "<attributes><divisions>12</divisions></attributes>",
    )
    bars = [EIGHTH, EIGHTH + written("C5", 1.5) + sixteenths + thirds + written("C5", 1) * 3]
    beats = 2 * np.array([x for x, _ in onsets(score(BAR.join(bars)), swings=True)]) - 0.5
    wanted = [-1 / 3, 0, 2 / 3, 2, 2.25, 2.5, 2.75, 3, 10 / 3, 11 / 3]
    assert beats == pytest.approx(wanted, abs=0.015)


@pytest.mark.parametrize("unit", ["", "<beat-unit>crotchet</beat-unit>", "<beat-unit-dot/>"])
def test_a_metronome_mark_with_no_known_note_is_listed(score, unit):
    path = score(metronome(90, unit) + WHOLE + BAR + WHOLE)
    assert onsets(path)[1] == (2, 72)
    assert warning(path) == 'did not understand "metronome mark 90" (bar 1)'


@pytest.mark.parametrize(("text", "tempo"), [("a tempo", 120), ("q = 0", 5), ("q = 9000", 2000)])
def test_a_tempo_that_no_number_in_the_score_gives_is_told(score, text, tempo):
    assert read_music(score(words(text) + WHOLE)).song.guessed_tempi == {"1": tempo}
