"""MusicXML: what each mark sounds like, and the files that are refused."""

import zipfile

import numpy as np
import pytest
import soundfile
from listening import (
    INTONATION,
    SILENT_DB,
    brightness_db,
    dip_db,
    level_db,
    note_at,
    pitch_track,
    preset_with,
)
from songs import (
    BAR,
    END,
    direction,
    dynamic,
    mark,
    musicxml,
    notes_heard,
    onsets,
    ornament,
    words,
    written,
)

from rtrumpet import RtrumpetError, render
from rtrumpet.cli import main
from rtrumpet.scores.parts.survey import Survey
from rtrumpet.scores.reading import read_music

PLAYER = preset_with(player={"phrasing": 1})


@pytest.fixture
def heard(score):
    return lambda bars, preset=PLAYER, **options: render(score(bars, **options), preset)[:, 0]


@pytest.mark.parametrize(
    ("name", "semitones"),
    [("Trumpet in Bb", -2), ("Horn in F", -7), ("Euphonium", -14), ("Tuba", -26)],
)
def test_a_part_sounds_at_its_pitch_on_its_instrument(heard, name, semitones):
    sound = heard(written("C4") + written("F#5"), None, name=name, semitones=semitones)
    assert notes_heard(sound, 2) == pytest.approx([60 + semitones, 78 + semitones], abs=0.15)


def test_slurs_ties_and_lengths(heard):
    slur = (
        written("C5", 1, '<slur type="start"/>')
        + written("D5")
        + written("E5", 1, '<slur type="stop"/>')
    )
    tie = (
        written("G4", 1, inside='<tie type="start"/>')
        + BAR
        + written("G4", 1, inside='<tie type="stop"/>')
    )
    rest = (
        written("A4", 1, mark("staccato"))
        + written("A4", 1, mark("tenuto"))
        + written("A4")
        + BAR
        + written("A4")
    )
    sound = heard(slur + tie + rest)
    slurred_db, tongued_db = max(dip_db(sound, 0.5), dip_db(sound, 1)), dip_db(sound, 1.5)
    assert dip_db(sound, 2) < 1 < slurred_db < 15 < tongued_db
    assert level_db(sound, 2.87, 2.99) < -70 < level_db(sound, 2.55, 2.7)
    assert level_db(sound, 3.45, 3.47) > level_db(sound, 3.95, 3.97) + 2


def test_dynamics_hairpins_and_accents(heard):
    wedge = lambda kind: direction(f'<wedge type="{kind}"/>')  # noqa: E731
    bars = [
        dynamic("p") + written("G4", 4),
        wedge("crescendo") + written("G4", 4) + wedge("stop"),
        dynamic("ff") + written("G4", 2) + dynamic("fp") + written("G4", 2),
        written("G4", 2, mark("accent")) + written("G4", 2, "<dynamics><sfz/></dynamics>"),
        dynamic("f") + words("dim.") + written("G4", 4),
        dynamic("pp") + written("G4", 4),
    ]
    sound = heard(BAR.join(bars), preset_with())
    at_db = lambda t: level_db(sound, t, t + 0.05) - level_db(sound, 1, 1.5)  # noqa: E731
    assert [at_db(t) for t in (2.1, 3, 3.9, 4.5)] == pytest.approx([1, 9.3, 16, 16.4], abs=1.5)
    assert [at_db(t) for t in (5.04, 5.6, 6.04, 6.6, 7.04)] == pytest.approx(
        [10, 0, 5, 0, 10], abs=2.5
    )
    assert at_db(8.1) > at_db(9) + 5 > at_db(9.9) + 10


def test_tempo_marks_words_and_fermatas(score):
    metronome = direction(
        "<metronome><beat-unit>half</beat-unit><per-minute>30</per-minute></metronome>"
    )
    bars = [
        metronome + written("C5", 2) + '<sound tempo="240"/>' + written("C5", 2, "<fermata/>"),
        words("Grave") + written("C5", 4),
        words("rit.") + written("C5", 4),
        words("a tempo") + written("C5", 1) + written("C5", 3),
    ]
    times_s = [time_s for time_s, _ in onsets(score(BAR.join(bars)))]
    assert np.diff(times_s) == pytest.approx([2, 1, 6, 7.13, 1.5], abs=0.02)


A = written("A4", 4)


def test_grace_notes_and_ornaments_keep_to_the_key(score):
    grace = "<note><grace/><pitch><step>A</step><octave>4</octave></pitch><voice>1</voice></note>"
    bars = (
        written("E5", 1, ornament("trill-mark"))
        + grace
        + written("G4")
        + written("G4", 2, ornament("mordent"))
    )
    found = onsets(score(bars, fifths=1))
    assert [key for _, key in found] == [76, 78, 76, 78, 76, 69, 67, 67, 66, 67]
    assert [time_s for time_s, _ in found[5:8]] == [0.43, 0.5, 1]


def test_a_trill_gathers_speed_and_is_never_quite_even(score):
    lengths_s = np.diff(
        [time_s for time_s, _ in onsets(score(written("E5", 4, ornament("trill-mark"))))]
    )
    assert lengths_s[0] > 1.3 * lengths_s[10:].mean()
    assert 0.01 < np.std(lengths_s[10:]) / lengths_s[10:].mean() < 0.1


def test_a_glissando_arrives_on_time_and_falls_and_doits_leave_the_note(heard):
    slide = written("Bb3", 2, '<glissando type="start"/>') + written(
        "F3", 2, '<glissando type="stop"/>'
    )
    sound = heard(slide, None, name="Trombone")
    found = [note_at(sound, t - 0.03, t + 0.03) for t in (0.3, 0.55, 0.85, 1.1)]
    assert found == pytest.approx([58, 56.75, 54.25, 53], abs=0.25)
    sound = heard(
        written("F5", 2, mark("falloff")) + written("F4", 2, mark("doit")) + BAR + written("C5")
    )
    assert note_at(sound, 0.8, 0.85) < 74
    assert pitch_track(sound, 1.8, 1.85).min() > 67
    assert [note_at(sound, t, t + 0.1) for t in (0.3, 1.3, 2.2)] == pytest.approx(
        [77, 65, 72], abs=0.05
    )


def test_words_put_mutes_in_and_take_them_out(heard):
    texts = ("dolce", "con sord.", "cup mute", "senza sord.", "mit Dämpfer", "mute out")
    sound = heard(BAR.join(words(text) + written("G4", 4) for text in texts), preset_with())
    wanted = {
        mute: brightness_db(heard(written("G4", 4), preset_with(radiation={"mute": mute})), 1, 1.5)
        for mute in ("none", "straight", "cup")
    }
    found = [brightness_db(sound, 2 * n + 1, 2 * n + 1.5) for n in range(len(texts))]
    mutes = ("none", "straight", "cup", "none", "straight", "none")
    assert found == pytest.approx([wanted[mute] for mute in mutes], abs=0.5)


def test_a_stopped_horn_note_keeps_its_pitch(heard):
    bars = written("C4", 2, "<technical><stopped/></technical>") + written("C4", 2)
    sound = heard(bars, None, name="Corno")
    assert notes_heard(sound, 2, 1) == pytest.approx([60, 60], abs=INTONATION)
    assert level_db(sound, 0.4, 0.8) < level_db(sound, 1.4, 1.8) - 8


def test_cue_notes_are_silent_and_a_zipped_score_is_auditioned(tmp_path):
    text = musicxml(
        ("Trumpet", None, 0, written("C5").replace("<pitch>", "<cue/><pitch>") + written("D5", 2))
    )
    with zipfile.ZipFile(path := tmp_path / "a.mxl", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", '<c><rootfile full-path="x/s.xml"/></c>')
        archive.writestr("x/s.xml", text.encode("utf-16"))
    assert level_db(render(path)[:, 0], 0, 0.49) < SILENT_DB
    assert main(["audition", "cornet", "--phrase", str(path), "-o", str(tmp_path)]) == 0
    assert note_at(soundfile.read(tmp_path / "cornet.wav")[0][:, 0], 0.3, 0.45) == pytest.approx(
        74, abs=0.1
    )


@pytest.mark.parametrize(
    ("name", "encoding", "declared", "is_guessed"),
    [
        ("トランペット", "shift_jis", "Shift_JIS", False),
        ("トランペット", "euc_jp", "EUC-JP", False),
        ("トランペット①", "cp932", "Shift_JIS", False),
        ("Trąbka", "iso8859_2", "ISO-8859-2", False),
        ("Flügelhorn", "cp1252", "UTF-8", True),
        ("Джаз", "utf-16", "UTF-16", False),
    ],
)
def test_a_score_in_any_encoding_keeps_its_names(
    tmp_path, caplog, name, encoding, declared, is_guessed
):
    text = musicxml((name, None, 0, A)).replace("?>", f' encoding="{declared}"?>')
    (path := tmp_path / "a.musicxml").write_text(text, encoding)
    assert Survey(read_music(path).song, 0).parts[0].name == name
    assert ("save it as UTF-8" in caplog.text) == is_guessed


def with_entity(declaration):
    text = musicxml(("&e;", None, 0, A))
    return text.replace("<score-p", f"<!DOCTYPE s [<!ENTITY e {declaration}>]><score-p", 1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mscz", "PK\3\4", "is a MuseScore project; export it as MusicXML"),
        ("a.sib", "\x0fSIBELIUS", "is a Sibelius score; export it as MusicXML"),
        ("a.dorico", "PK\3\4", "is a Dorico project; export it as MusicXML"),
        ("a.txt", "X:1\nT:Tune\nK:C\nCDE", "is ABC notation; turn it into MIDI with abc2midi"),
        ("a.xml", "<html/>", "holds no MusicXML score"),
        ("a.xml", "<score-partwise><part>", "is not valid XML: .*line 1"),
        ("a.mxl", "PK\3\4 cut short", "is a zip file with no score"),
        ("a.xml", with_entity('"ha"'), "declares XML entities"),
        ("a.xml", with_entity('SYSTEM "a.txt"'), "declares XML entities"),
        ("a.xml", musicxml(("T", None, 0, A + END.format(' times="1000000"'))), "over 100 times"),
        (
            "a.xml",
            musicxml(("T", None, 0, BAR * 300 + END.format(' times="99"'))),
            "over 20000 bars",
        ),
        ("a.xml", musicxml(("T", None, 0, A + BAR + written("H4"))), "bar 2 of part 1, 'H' is no"),
        ("a.xml", musicxml(("T", None, 0, A.replace("16", "nan"))), "'nan' is no number"),
        ("a.xml", musicxml(("T", None, 0, A)).replace("ge>0<", "ge>1e308<"), "'1e308' is no num"),
        ("a.xml", musicxml(("T", None, 0, A.replace(">4<", "><"))), "A has no octave"),
        ("a.xml", musicxml(("T", None, 0, A.replace(">4<", ">40<"))), "A has no octave"),
        (
            "a.xml",
            musicxml(("T", None, 0, BAR * 1000), *[("T", None, 0, A)] * 500),
            "over 500000 bars in all its parts",
        ),
        ("a.xml", musicxml(("T", None, 0, written("A4", 1e9))), "lasts over 24 hours"),
        (
            "a.xml",
            musicxml(("T", None, 0, written("A4", 1e5, ornament("trill-mark")))),
            "over 500000 notes",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_what_cannot_be_played_is_refused_with_a_cure(tmp_path, name, content, message):
    (path := tmp_path / name).write_text(content)
    with pytest.raises(RtrumpetError, match=message):
        render(path)


def test_a_score_that_unzips_to_too_much_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.mxl", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("s.xml", b" " * 41_000_000)
    with pytest.raises(RtrumpetError, match="unzips to over 40 MB"):
        render(path)


def zipped(folder, members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path := folder / "a.zip", "w", method) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("other", ["s/META-INF/container.xml", "__MACOSX/s/._S.xml"])
def test_a_score_that_was_zipped_by_hand_is_found(tmp_path, caplog, other):
    path = zipped(tmp_path, {other: "<c/>", "s/S.XML": musicxml(("T", None, 0, A))})
    assert onsets(path) == [(0, 69)]
    assert not caplog.text


def test_of_several_zipped_scores_the_one_that_is_read_is_named(tmp_path, caplog):
    read_music(zipped(tmp_path, dict.fromkeys(("1.xml", "2.xml"), musicxml(("T", None, 0, A)))))
    assert "'1.xml' is read" in caplog.text


@pytest.mark.parametrize(("old", "new"), [("é".encode(), b"\xff\xff"), (b"\5\0]", b"\5\0\xff")])
def test_a_zip_file_with_a_damaged_name_or_stream_is_refused(tmp_path, old, new):
    path = zipped(tmp_path, {"é.xml": musicxml(("T", None, 0, A))}, zipfile.ZIP_LZMA)
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(RtrumpetError, match="is a zip file with no score"):
        read_music(path)


def test_a_score_that_goes_bar_by_bar_must_have_each_part_from_its_start(tmp_path):
    note = f"<attributes><divisions>4</divisions></attributes>{A}"

    def timewise(*bars):
        parts = ("".join(f'<part id="{name}">{note}</part>' for name in bar) for bar in bars)
        text = f"<score-timewise><measure>{BAR.join(parts)}</measure></score-timewise>"
        (path := tmp_path / "a.xml").write_text(text)
        return path

    assert onsets(timewise("ab", "a")) == [(0, 69), (0, 69), (2, 69)]
    with pytest.raises(RtrumpetError, match="lacks a part in bar 1"):
        read_music(timewise("a", "ab"))
