"""Every written note sounds, or is counted with the reason why not."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from listening import INTONATION, RATE, STEADY, dip_db
from songs import (
    BAR,
    END,
    keys_pressed,
    mark,
    notes_heard,
    onsets,
    ornament,
    rest,
    warning,
    words,
    written,
)

from rtrumpet import RtrumpetError, Trumpet, render
from rtrumpet.cli import main
from rtrumpet.dsp.pitch import note_name
from rtrumpet.files.performance import TimedMidi
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.scores.lines import bare_lines
from rtrumpet.scores.notation.container import read_xml
from rtrumpet.scores.notation.playback import read_score
from rtrumpet.scores.parts.arrangement import Arrangement, Request
from rtrumpet.scores.reading import read_music

C, D, E = (written(name) for name in ("C4", "D4", "E4"))
BACKUP = "<backup><duration>16</duration></backup>"


def starting(note, element):
    return note.replace("<pitch>", f"{element}<pitch>")


def grace(name, attributes=""):
    return starting(written(name, 0), f"<grace{attributes}/>")


def style(content):
    return f"<attributes><measure-style>{content}</measure-style></attributes>"


def tremolo(strokes, kind="single"):
    return f'<ornaments><tremolo type="{kind}">{strokes}</tremolo></ornaments>'


def test_a_note_that_is_repeated_under_a_slur_is_tongued(score):
    slur = '<slur type="{}"/>'.format
    sound = render(
        score(written("G4", 1, slur("start")) + written("G4") + written("A4", 1, slur("stop")))
    )
    assert notes_heard(sound, 3) == pytest.approx([67, 67, 69], abs=INTONATION)
    assert dip_db(sound[:, 0], 0.5) > dip_db(sound[:, 0], 1) + 5


def test_signs_that_repeat_bars_and_beats_play_what_came_before(score):
    start, stop = (
        style(f'<measure-repeat type="{x}">2</measure-repeat>') for x in ("start", "stop")
    )
    beats = C + style('<beat-repeat type="start"/>') + rest(2) + style('<beat-repeat type="stop"/>')
    bars = [written("C4", 4), written("D4", 4), start + rest(), "", stop + rest(), beats + E]
    assert onsets(score(BAR.join(bars))) == [
        *((0, 60), (2, 62), (4, 60), (6, 62), (10, 60), (10.5, 60), (11, 60), (11.5, 64))
    ]


@pytest.mark.parametrize(("program", "count"), [("MuseScore 3.2.3", 2), ("Finale v27", 1)])
def test_an_empty_bar_is_a_repeat_sign_only_from_an_old_musescore(score, program, count):
    path = score(written("C4", 4) + BAR + BACKUP.replace("backup", "forward"))
    maker = f"<identification><encoding><software>{program}</software></encoding></identification>"
    path.write_text(path.read_text().replace("<part-list>", f"{maker}<part-list>"))
    assert onsets(path) == [(0, 60), (2, 60)][:count]


def test_slashes_and_cue_notes_are_silent_and_counted(score):
    slash = written("B4", inside="<notehead>slash</notehead>")
    start, stop = (style(f'<slash type="{x}"/>') for x in ("start", "stop"))
    cues = starting(C, "<cue/>") + starting(E, "<cue/><chord/>")
    path = score(slash + start + C + stop + cues + D)
    assert onsets(path) == [(1.5, 62)]
    assert warning(path) == "left out 2 slashes and 2 cue notes"


def test_slashes_over_a_repeated_bar_leave_the_bar_before_it_alone(score):
    both = style('<measure-repeat type="start">1</measure-repeat><slash type="start"/>')
    assert onsets(score(written("C4", 4) + BAR + both + rest())) == [(0, 60)]


def test_a_beat_is_repeated_through_several_empty_bars(score):
    path = score(C + style('<beat-repeat type="start"/>') + rest(3) + BAR * 2)
    assert onsets(path) == [(n / 2, 60) for n in range(12)]


def test_repeat_signs_stop_copying_notes_at_the_limit(score, monkeypatch):
    monkeypatch.setattr("rtrumpet.scores.notation.written._MOST_PLAYED", 20)
    never_read = written("H4")
    with pytest.raises(RtrumpetError, match="over 20 notes"):
        read_music(score(C + style('<beat-repeat type="start"/>') + rest(3) + BAR * 9 + never_read))


def test_a_note_of_a_chord_with_no_voice_is_in_the_voice_of_the_chord(score):
    top = written("C5", 1, mark("staccato")).replace("<voice>1", "<voice>2")
    path = score(top + starting(E, "<chord/>").replace("<voice>1</voice>", ""))
    assert keys_pressed(read_music(path).song.events()) == [(0, 0.25, 72), (0, 0.25, 64)]


@pytest.mark.parametrize(
    ("bar", "listed"),
    [
        (written("C4", 0), "note with no duration"),
        (written("C4", 1, '<slur type="start"/>'), "slur with no end in its voice"),
        (
            "".join(written("C4", 1, f'<slur type="{x}"/>') for x in ("start", "start", "stop")),
            "slur with no end in its voice",
        ),
        (words("8vb"), "8vb"),
        (
            "<attributes><time><beats>4</beats><beat-type>0</beat-type></time></attributes>",
            "time signature",
        ),
    ],
    ids=range(5),
)
def test_what_is_not_played_as_written_is_listed(score, bar, listed):
    assert warning(score(C + BAR + bar + D)) == f'did not understand "{listed}" (bar 2)'


def test_durations_with_no_divisions_are_listed(score):
    path = score(C + D)
    path.write_text(path.read_text().replace("<divisions>4</divisions>", ""))
    assert warning(path) == 'did not understand "durations with no divisions" (bar 1)'


def test_a_tremolo_with_strokes_below_zero_is_unmeasured(score):
    assert onsets(score(written("C4", 1, tremolo(-2000)))) == [(0, 60)]


def test_measured_tremolos_are_written_out_and_three_strokes_flutter(score):
    pair = written("C4", 1, tremolo(1, "start")) + written("E4", 1, tremolo(1, "stop"))
    bars = (
        written("G4", 1, tremolo(2))
        + pair.replace("quarter", "half")
        + written("A4", 1, tremolo(3))
    )
    path = score(bars)
    assert [key for _, key in onsets(path)] == [67] * 4 + [60, 64] * 2 + [69]
    assert [time_s for time_s, _ in onsets(path)][2::2] == [0.25, 0.5, 1, 1.5]
    flutters = [x.time_s for x in read_music(path).song.events() if x.message == b"\xb0\x6b\x7f"]
    assert flutters == [1.499]


def test_quarter_tones_keep_their_pitch(score):
    sharp, flat = (written("G4").replace(">0<", f">{x}<") for x in (0.5, -0.5))
    sound = render(score(sharp + written("G4") + flat + written("G#4")), STEADY)
    assert notes_heard(sound, 4) == pytest.approx([67.5, 67, 66.5, 68], abs=0.05)


def test_a_transposition_holds_from_its_place_in_every_voice(score):
    change = "<attributes><transpose><chromatic>-7</chromatic></transpose></attributes>"
    lower = (written("C4", 2) * 2).replace("<voice>1", "<voice>2")
    path = score(written("C5", 2) + change + written("C5", 2) + BACKUP + lower, semitones=-2)
    assert sorted(onsets(path)) == [(0, 58), (0, 70), (1, 53), (1, 65)]


def test_a_tie_holds_across_voices_and_over_the_end_of_a_bar_that_is_too_short(score):
    start, stop = (f'<tie type="{x}"/>' for x in ("start", "stop"))
    other_voice = written("C4", 1).replace("<voice>1", "<voice>2")
    bars = [written("C4", 3.5, inside=start), written("C4", 3, inside=stop + start) + other_voice]
    notes = keys_pressed(read_music(score(BAR.join(bars), written("G4", 4))).song.events())
    assert notes == [(0, 3.98, 60), (0, 1.98, 67)]


def tied_into(marks):
    start, stop = (f'<tie type="{x}"/>' for x in ("start", "stop"))
    return written("E5", 4, inside=start) + BAR + written("E5", 1, marks, stop)


@pytest.mark.parametrize(("name", "stop_s"), [("staccato", 2.25), ("strong-accent", 2.375)])
def test_a_mark_shortens_only_the_last_of_tied_notes(score, name, stop_s):
    assert keys_pressed(read_music(score(tied_into(mark(name)))).song.events()) == [(0, stop_s, 76)]


@pytest.mark.parametrize(("name", "start_s"), [("trill-mark", 2.08), ("turn", 2)])
def test_an_ornament_after_a_tie_starts_at_its_own_note_and_keeps_to_the_key(score, name, start_s):
    first, second, *_ = onsets(score(tied_into(ornament(name))))
    assert first == (0, 76)
    assert second == pytest.approx((start_s, 77), abs=0.02)


def test_an_effect_after_a_tie_starts_at_its_own_note(score):
    events = read_music(score(tied_into(tremolo(3)))).song.events()
    assert [x.time_s for x in events if x.message == b"\xb0\x6b\x7f"] == [1.999]


def test_grace_notes_stay_where_they_are_written(score):
    leaning = grace("A4", ' steal-time-following="50"')
    bars = [
        grace("B4") + written("C4", 4) + grace("D4"),
        rest(),
        leaning + written("E4", 4) + grace("F4"),
    ]
    assert onsets(score(BAR.join(bars))) == [
        (0, 71),
        (0.07, 60),
        (1.93, 62),
        (4, 69),
        (5, 64),
        (5.93, 65),
    ]


def test_a_part_that_divides_still_slurs_and_is_one_part_with_one_stem(score, tmp_path, capsys):
    slur = '<slur type="{}"/>'.format
    chords = [
        written(top, 1, slur(x)) + starting(written(low), "<chord/>")
        for top, low, x in (("C5", "E4", "start"), ("D5", "F4", "stop"))
    ]
    path = score("".join(chords) + words("to Flugel") + C, rest(3))
    lines = [part.notes for part in Arrangement(path, read_music(path), Request()).parts]
    assert [[note.key for note in line] for line in lines] == [[72, 74], [64, 65], [60]]
    assert all(first.stop_s > second.start_s for first, second in lines[:2])
    assert main(["render", str(path), "-o", str(tmp_path / "out"), "--stems", "--part", "1"]) == 0
    assert "phrased 5 notes" in capsys.readouterr().err
    stem, mix = (x.read_bytes() for x in sorted((tmp_path / "out").iterdir()))
    assert stem == mix


def random_bar(random):
    """Its XML, and the start in quarters and the key of each note that is to sound."""
    text, notes, silent = "", [], 0
    for voice in range(1, random.choice([2, 2, 3])):
        text, at = text + BACKUP * (voice > 1), 0
        while at < 4:
            length, kind = min(random.choice([0.25, 0.5, 1, 1.5, 2]), 4 - at), random.integers(9)
            marks = random.choice(
                [
                    "",
                    '<slur type="start"/>',
                    '<slur type="stop"/>',
                    mark("staccato"),
                    mark("tenuto"),
                    mark("falloff"),
                    mark("breath-mark"),
                ]
            )
            keys = random.choice(range(64, 68), 1 + (random.random() < 0.2), replace=False).tolist()
            own = [written(note_name(key), length, marks) for key in keys]
            own = own[0] + "".join(starting(x, "<chord/>") for x in own[1:])
            own = {0: rest(length), 1: starting(own, "<cue/>")}.get(kind, own)
            text += own.replace("<voice>1", f"<voice>{voice}")
            notes += [(at, key) for key in keys if kind > 1]
            silent, at = silent + len(keys) * (kind == 1), at + length
    return text, notes, silent


@pytest.mark.parametrize("seed", range(12))
def test_the_notes_that_play_are_those_of_a_generated_score(score, seed):
    random = np.random.default_rng(seed)
    texts, notes, silent = zip(*(random_bar(random) for _ in range(6)), strict=True)
    tempo = int(random.integers(40, 280))
    path = score(words(f"q = {tempo}") + BAR.join(texts) + END.format(""))
    written_notes = sorted((key, 4 * n + at) for n, bar in enumerate(notes * 2) for at, key in bar)
    for voices in (None, 1, 4):
        # Where the part is not divided among its players, voices in unison share a note.
        wanted = sorted(set(written_notes)) if voices else written_notes
        arrangement = Arrangement(
            path, read_music(path, divides=not voices), Request(voices=voices)
        )
        found = keys_pressed(arrangement.ensembles[0].performance.events)
        found = sorted((key, round(4 * start_s * tempo / 60) / 4) for start_s, _, key in found)
        assert set(found) <= set(wanted)
        assert len(found) + arrangement.left_out["lower note"] == len(wanted)
        assert arrangement.left_out["cue note"] == 2 * sum(silent)
        assert voices == 1 or (found == wanted and not arrangement.cut_short)


@pytest.mark.parametrize("seed", range(5))
def test_the_line_that_is_phrased_is_the_one_that_the_interpreter_plays(seed):
    random = np.random.default_rng(seed)
    messages = [bytes([0x90, random.integers(60, 64), random.choice([0, 80])]) for _ in range(30)]
    messages[20] = messages[-1] = b"\xb0\x7b\0"
    events = [TimedMidi(n / 20, message) for n, message in enumerate(messages)]
    (line,), _ = bare_lines(events, load_controller_map("default"), 1, ())
    trumpet = Trumpet(STEADY)
    for time_s, message in events:
        trumpet.send_midi(message)
        trumpet.process(RATE // 20)
        for note in (x for x in line if x.start_s <= time_s < x.stop_s):
            assert trumpet._engine.meters.note == note.key
    assert len(line) > 5


def test_reading_takes_as_many_steps_for_each_bar_of_a_long_score_as_of_a_short_one(score):
    def calls(bars):
        slur = written("C5", 2, '<slur type="start"/>') + written("D5", 2, '<slur type="stop"/>')
        path, counts = score(BAR.join([words("p cresc. rit.") + slur] * bars)), Counter()
        sys.setprofile(lambda *_: counts.update("."))
        read_music(path)
        sys.setprofile(None)
        return counts["."]

    calls(1)
    few, more, most = map(calls, (20, 40, 160))
    assert (most - more) / 120 < 1.05 * (more - few) / 20


def plain_notes(root):
    """Takes out what adds notes or changes their order, as music21 would not play that."""
    changing = {"barline", "direction", "sound", "ornaments", "glissando", "slide", "technical"}
    changing |= {"harmony", "transpose", "measure-style", "play", "notehead", "cue", "fermata"}
    changing |= {"staff", "staves"}
    for parent in root.iter():
        parent[:] = [child for child in parent if child.tag not in changing]


def library_keys(root):
    """How often each key is struck. Voices in unison strike it once."""
    from music21.musicxml.xmlToM21 import MusicXMLImporter

    found = Counter()
    for part in MusicXMLImporter().xmlRootToScore(root).parts:
        struck, tied = set(), set()
        for chord in part.flatten().notes:
            start = float(chord.offset)
            for note in (x for x in (chord.notes if chord.isChord else [chord]) if x.isNote):
                key = round(note.pitch.ps)
                if (round(start, 2), key) not in tied:
                    struck.add((start if chord.quarterLength else id(note), key))
                if note.tie and note.tie.type != "stop":  # Sibelius writes only a tie's start.
                    tied.add((round(start + chord.quarterLength, 2), key))
        found.update(key for _, key in struck)
    return found


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_notes_that_play_are_those_of_music21s_corpus(tmp_path):
    from xml.etree.ElementTree import ElementTree

    folder = Path(pytest.importorskip("music21").__file__).parent / "corpus"
    paths = sorted(x for x in folder.rglob("*") if x.suffix in (".mxl", ".xml", ".musicxml"))
    for path in [x for x in paths if x.stat().st_size < 40_000][::6]:
        assert keys_pressed(read_score(path).song.events())
        plain_notes(root := read_xml(path))
        ElementTree(root).write(plain := tmp_path / "a.xml", "utf-8")
        played = Counter(
            key for *_, key in keys_pressed(read_score(plain, divides=False).song.events())
        )
        assert played == library_keys(root), path.name
