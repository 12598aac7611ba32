"""Which parts of a MIDI file are played, by whom, and what the user is told."""
# ruff: noqa: RUF001

import mido
import numpy as np
import pytest
import soundfile
from listening import (
    INTONATION,
    SILENT_DB,
    STEADY,
    cc,
    key,
    level_db,
    note_at,
    render_dry,
    save_midi,
)
from songs import keys_pressed, musicxml, notes_heard, strength_db, track, warning, words, written

from rtrumpet import RtrumpetError, load_preset, render
from rtrumpet.cli import main
from rtrumpet.files.midi.smf import MidiFile
from rtrumpet.scores.parts.arrangement import Arrangement, Request
from rtrumpet.scores.parts.instruments import Description, instruments_of
from rtrumpet.scores.reading import read_music

NAMES = {
    "default": "Trumpet 1|B♭ Trumpet|Trompete in B|Trompette|Tromba II|Trompeta|Tpt. 2|"
    "Труба|トランペット",
    "cornet": "Solo Cornet|Kornett|Repiano|Ripieno Cornet",
    "flugelhorn": "Flügelhorn|Flugel|Bugle",
    "piccolo": "Piccolo Trumpet|Trompette piccolo",
    "horn": "Horn in F|French Horns|Cor en fa|Corno 3|Trompa|Waldhorn|Hoorn|Валторна|圆号",
    "trombone": "Trombone|2. Posaune|Trombón|Tbn.|Tromboni",
    "bass-trombone": "Bass Trombone|Bassposaune|Trombone basse|B. Tbn.",
    "euphonium": "Euphonium|Bombardino|Baritone Horn|1st Baritone|Baritone T.C.|Tenorhorn",
    "tenor-horn": "Tenor Horn|Alto Horn|Althorn|Mellophone 2",
    "tuba": "Tuba|Basstuba|Sousaphone|Eb Bass|E♭ Bass|B♭ Bass|BBb Basses|Bass in E-flat|Туба",
    "quintet": "Brass|Blechbläser|Cuivres",
    None: "English Horn|Cor anglais|Corno inglese|Basset Horn|Baritone Sax|Baritone|Piccolo|"
    "Tubular Bells|Coro|Accordion|Cornemuse|Double Bass|Track 1|Hornpipe|"
    "Bb Bass Clarinet|Bass|Soprano|",
}


def instrument_of(name, *more):
    return instruments_of([Description([name], *more)])[0]


@pytest.mark.parametrize("preset", NAMES)
def test_brass_is_known_by_name_in_the_usual_languages(preset):
    names = NAMES[preset].split("|")
    assert {name: instrument_of(name, 0) for name in names} == dict.fromkeys(names, preset)


def test_a_name_is_more_exact_than_a_program():
    pairs = ("", 58), ("Melody", 60), ("Euphonium", 58), ("Baritone", 57), ("Brass", 57), ("", 65)
    found = [instrument_of(*pair) for pair in pairs]
    assert found == ["tuba", "horn", "euphonium", "euphonium", "trombone", None]


def test_a_sound_or_the_rest_of_the_band_tells_what_a_name_does_not():
    sounds = {"baritone-horn": "euphonium", "alto-horn": "tenor-horn", "tuba.bass": "tuba"}
    sounds |= {"trumpet.bflat": "default", "bugle.baritone": "euphonium", "serpent": "quintet"}
    assert {x: instrument_of("Player 1", 0, f"brass.{x}") for x in sounds} == sounds
    assert instrument_of("Solo Horn", 60, "brass.alto-horn") == "tenor-horn"
    for others, presets in (
        (["Cornet", "Tuba"], ["cornet", "tenor-horn", "euphonium", "tuba"]),
        (["Trumpet", "Alto"], [None, "horn", None, None]),
    ):
        names = ["Soprano", "Solo Horn", "Baritone 2", "Basses", *others]
        assert instruments_of([Description([name]) for name in names])[:4] == presets
    parts = [Description(["Soprano"], 56), Description(["Repiano"], 56), Description(["Horn"], 60)]
    assert instruments_of(parts) == ["cornet", "cornet", "tenor-horn"]
    singer = Description(["Baritone"], 52)
    assert instruments_of([singer, Description(["Tuba"])]) == [None, "tuba"]


@pytest.fixture
def song(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save_midi(
        tmp_path / "song.mid",
        track("Piano", 0, [(48, 55)] * 2),
        track("Trompete", None, (74, 72), channel=1) + cc(0, 91, 40, 1),
        track("Low/../line", 58, (34, 29), channel=2),
        track("Drums", 0, (36, 38), channel=9),
    )


def cast(path, **request):
    """Each ensemble's instruments."""
    ensembles = Arrangement(path, read_music(path), Request(**request)).ensembles
    return [
        [x.instrument.name for x in one.preset.section.players]
        or [one.preset.name] * one.preset.section.voices
        for one in ensembles
    ]


def test_a_song_plays_its_brass_and_says_so_in_one_line_and_one_warning(song, capsys):
    assert main(["render", "song.mid", "-o", "out.wav"]) == 0
    said, sound = capsys.readouterr().err.splitlines(), soundfile.read("out.wav")[0]
    assert (
        sum("playing Trompete on Trumpet in B-flat and Low/../line on Tuba" in x for x in said) == 1
    )
    assert [x for x in said if x.startswith("warning")] == [
        "warning: song.mid: left out 2 drum notes and 4 notes in parts that are not brass; "
        "ignored 1 message on CC91"
    ]
    assert min(strength_db(sound, note, 0.2, 0.45) for note in (74, 34)) > -30
    assert strength_db(sound, 55, 0.2, 0.45) < -40
    assert np.allclose(sound, render(song), atol=1e-6)


def test_parts_are_listed_and_picked(song, capsys):
    assert main(["render", "song.mid", "--list"]) == 0
    assert [line.split() for line in capsys.readouterr().out.splitlines()[2:]] == [
        ["2", "Trompete", "trumpet", "C5", "to", "D5", "2", "2", "2"],
        ["3", "Low/../line", "tuba", "F1", "to", "Bb1", "2", "3", "3"],
    ]
    for options in (["--part", "3"], ["--part", "LOW"], ["--track", "tuba"], ["--channel", "3"]):
        assert main(["render", "song.mid", "-o", "out.wav", *options]) == 0
        assert notes_heard(soundfile.read("out.wav")[0], 2) == pytest.approx([34, 29], abs=0.2)
    assert notes_heard(render(song, parts="piano"), 2) == pytest.approx([55, 55], abs=INTONATION)
    with pytest.raises(RtrumpetError, match="has no part 'trompette 9'; did you mean 'Trompete'"):
        render(song, parts=["trompette 9"])


def test_options_still_decide(song):
    trumpet, cornet = load_preset().name, load_preset("cornet")
    assert cast(song) == cast(song, voices=5) == [[trumpet, "Tuba"]]
    assert cast(song, voices=1) == [[trumpet]]
    assert cast(song, preset=cornet) == [["Cornet"] * 2]
    assert cast(song, preset=load_preset("quintet")) == [[trumpet, "Tuba"]]
    assert cast(song, parts=["all"]) == [[trumpet] * 3 + ["Tuba"]]
    assert notes_heard(render(song, "default", track=3), 2) == pytest.approx([46, 41], abs=0.1)


@pytest.mark.parametrize("options", [[], ["--just"]])
def test_stems_add_up_to_the_mix_and_the_written_midi_plays_the_same(song, tmp_path, options):
    assert main(["render", "song.mid", "-o", "stems", "--stems", *options]) == 0
    assert main(["render", "song.mid", "-o", "mix", "--gestures", "mid", *options]) == 0
    assert main(["render", "mix/song.mid", "-o", "again", *options]) == 0
    *paths, own_mix = sorted((tmp_path / "stems").iterdir())
    assert [path.name for path in paths] == ["song-02-Trompete.wav", "song-03-Low-line.wav"]
    stems, mix = [soundfile.read(path)[0] for path in paths], soundfile.read("mix/song.wav")[0]
    assert level_db((sum(stems) - mix).ravel(), 0, 2) < level_db(mix.ravel(), 0, 2) - 60
    assert abs(sum(stems) - soundfile.read(own_mix)[0]).max() < 2**-22  # the files' rounding
    again = soundfile.read("again/song.wav")[0]
    assert level_db((again[: len(mix)] - mix[: len(again)]).ravel(), 0, 1.8) < -60


def test_chords_get_players_and_one_player_takes_the_top_line(tmp_path):
    chords = [(64, 72, 67), (74, 65, 69)]
    path = save_midi(tmp_path / "a.mid", track("Horns", 60, chords))
    assert cast(path) == [["Horn"] * 3]
    path = save_midi(tmp_path / "a.mid", track("Keys", 0, chords))
    assert notes_heard(render(path), 2) == pytest.approx([72, 74], abs=INTONATION)
    tune, under = track("", 0, [76], each_s=1), track("", 0, (60, 64, 67, 64), 1, each_s=0.25)
    assert notes_heard(render(save_midi(path, tune, under)), 4, 0.25)[:3] == pytest.approx(
        [76] * 3, abs=INTONATION
    )
    assert len(cast(save_midi(path, track("", 61, [(36, 60, 76)])))[0]) == 5


def test_a_band_of_more_than_sixteen_is_played_whole(tmp_path):
    keys = range(54, 72)
    tracks = [track("Cornet", 56, [note], port=n) for n, note in enumerate(keys)]
    path = save_midi(tmp_path / "a.mid", *tracks)
    assert list(map(len, cast(path))) == [16, 2]
    sound = render(path)
    assert min(strength_db(sound, note, 0.1, 0.45) for note in keys) > -30


def test_each_player_of_a_band_of_seventeen_is_as_loud_as_the_next(tmp_path):
    tracks = [track("Trumpet", 56, [54 + n], port=n) for n in range(16)]
    last = [(t + 1, x) for t, x in track("Trumpet", 56, [72], port=16)[3:]]
    first = [(t + 0.5, x) for t, x in track("Trumpet", 56, [72])[3:]]
    tracks += [track("Trumpet", 56, [], port=16) + last]
    tracks[0] += first
    sound = np.hypot(*render(save_midi(tmp_path / "a.mid", *tracks), STEADY).T)
    assert level_db(sound, 1.25, 1.45) == pytest.approx(level_db(sound, 0.75, 0.95), abs=1)


def test_a_small_section_gets_a_player_for_every_part_unless_voices_forbid(tmp_path):
    band = {"Trumpet 1": 77, "Trumpet 2": 72, "Horn": 65, "Tbn 1": 57, "Tbn 2": 53, "Tbn 3": 48}
    tracks = [
        track(name, None, [x], n) for n, (name, x) in enumerate((band | {"Tuba": 34}).items())
    ]
    path, quintet = save_midi(tmp_path / "a.mid", *tracks), load_preset("quintet")
    wanted = [load_preset().name] * 2 + ["Horn", *["Trombone"] * 3, "Tuba"]
    assert (
        cast(path, preset=quintet) == cast(path, preset=quintet, keeps_parts_apart=True) == [wanted]
    )
    assert warning(path, preset=quintet) == ""
    assert warning(path, preset=quintet, voices=5) == "cut 2 notes short for want of players"


def test_without_brass_the_part_that_is_named_as_the_tune_is_played(tmp_path):
    names = "Piano", "Counter melody", "Mélodie", "Vocals"
    tracks = [track(name, 0, [80 - n], n) for n, name in enumerate(names)]
    path = save_midi(tmp_path / "a.mid", *tracks)
    (ensemble,) = Arrangement(path, read_music(path), Request()).ensembles
    assert [x.name for x in ensemble.channels] == ["Mélodie"]
    assert warning(path) == "left out 3 notes in parts that are not the melody"


def test_any_part_can_be_given_another_instrument(song, capsys):
    options = ["render", "song.mid", "-o", "out.wav", "--instrument"]
    assert main([*options, "piano=horn", "--instrument", "3 = euphonium"]) == 0
    said = capsys.readouterr().err
    assert "Piano on Horn, Trompete on Trumpet in B-flat and Low/../line on Euphonium" in said
    assert strength_db(soundfile.read("out.wav")[0], 55, 0.2, 0.45) > -30
    everyone = {"instruments": [("all", load_preset("cornet"))], "preset": load_preset("quintet")}
    assert cast(song, **everyone) == [["Cornet"] * 4]
    for more, message in (
        (["Flute=horn"], "has no part 'Flute'"),
        (["2=quintet"], "is a section; give --instrument one of its instruments"),
        (["2=horn", "--voices", "1"], "--instrument needs a player for each part"),
    ):
        assert main([*options, *more]) == 1
        assert message in capsys.readouterr().err


def test_a_stem_keeps_its_mute_to_the_end_and_the_marks_of_its_name(tmp_path):
    bars = words("harmon") + written("G4", 1, "<articulations><tenuto/></articulations>")
    names = "तुरही Trumpet", "Flu\u0308gel E♭"
    (path := tmp_path / "a.xml").write_text(musicxml(*((x, 56, 0, bars) for x in names)), "utf-8")
    assert main(["render", str(path), "-o", str(tmp_path), "--stems"]) == 0
    stems = sorted(tmp_path.glob("a-*.wav"))
    assert [x.stem for x in stems] == ["a-01-तुरही-Trumpet", "a-02-Flügel-Eb"]
    sound = soundfile.read(stems[0])[0][:, 0]
    assert max(level_db(sound, t, t + 0.01) for t in np.arange(0.5, 0.6, 0.01)) < level_db(
        sound, 0.48, 0.49
    )


def test_the_midi_that_is_saved_from_a_score_plays_the_same(tmp_path):
    change = (
        words("cup mute") + written("G4") + words("open") + words("to Flugelhorn") + written("A4")
    )
    chord = written("C3", 2) + written("G3", 2).replace("<pitch>", "<chord/><pitch>")
    parts = [("Repiano", 56, -2, change), ("Baritone", 60, 0, words("growl") + chord)]
    parts += [("Cornet", None, 0, written("E4", 1).replace(">0<", ">0.5<"))] * 14
    (path := tmp_path / "a.xml").write_text(musicxml(*parts))
    assert main(["render", str(path), "-o", str(tmp_path), "--gestures", "mid"]) == 0
    saved = tmp_path / "a.mid"
    assert [x.name for x in mido.MidiFile(saved).tracks[:3]] == ["Repiano", "Repiano", "Baritone"]
    assert cast(saved) == cast(path)
    assert cast(path)[0][:4] == ["Cornet", "Flugelhorn", "Euphonium", "Euphonium"]
    sound, again = soundfile.read(tmp_path / "a.wav")[0], render(saved)
    assert abs(again - sound).max() < 2**-23


def test_a_midi_file_is_swung_except_in_beats_that_have_other_rhythms(tmp_path):
    eighths, triplets = (
        track("", 56, [60] * 4, each_s=0.25),
        track("", 57, [50] * 3, 1, each_s=1 / 6),
    )
    events = read_music(
        save_midi(tmp_path / "a.mid", eighths + triplets), swings=True
    ).song.events()
    starts_s = sorted((key, round(start_s, 2)) for start_s, _, key in keys_pressed(events))
    assert [start_s for _, start_s in starts_s] == [0, 0.17, 0.33, 0, 0.33, 0.5, 0.83]


def test_a_midi_file_is_read_once_for_all_its_stems(song, monkeypatch):
    passes, events = [], MidiFile.events

    def counted(file, is_outline=False):
        passes.append(is_outline)
        return events(file, is_outline)

    monkeypatch.setattr(MidiFile, "events", counted)
    assert main(["render", "song.mid", "-o", "out", "--stems", "--gestures", "mid"]) == 0
    assert passes.count(False) == 1


def test_ports_keep_their_channels_apart(tmp_path):
    first, second = track("", 0, [67], each_s=1), track("", 0, [60], port=1, each_s=1)
    path = save_midi(tmp_path / "a.mid", first, second + cc(0.3, 11, 0))
    assert main(["render", str(path), "-o", str(tmp_path), "--voices", "2"]) == 0
    sound = soundfile.read(tmp_path / "a.wav")[0].mean(axis=1)
    assert note_at(sound, 0.5, 0.8) == pytest.approx(67, abs=0.1)


def test_a_port_that_is_named_after_the_program_holds_for_that_too(tmp_path):
    name, port, program, *notes = track("", 58, [40], port=1)
    path = save_midi(tmp_path / "a.mid", track("", 57, [60]), [name, program, port, *notes])
    assert cast(path) == [["Trombone", "Tuba"]]


def test_a_title_names_no_part_and_a_program_counts_from_its_time(tmp_path):
    title = [(0, mido.MetaMessage("track_name", name="Trumpet Tune"))]
    assert cast(save_midi(tmp_path / "a.mid", title, track("Trumpet Tune", 58, [40]))) == [["Tuba"]]
    later = [*track("", 0, (60, 62)), (0.49, bytes([0xC0, 57]))]
    sound = render_dry(save_midi(tmp_path / "a.mid", later))
    assert level_db(sound, 0, 0.45) < SILENT_DB < level_db(sound, 0.6, 0.9)


def test_pedal_notes_are_no_key_switches_but_taps_before_a_note_are(tmp_path, caplog):
    path = save_midi(tmp_path / "a.mid", track("Trombone", 57, (58, 34, 53)))
    assert notes_heard(render(path), 3) == pytest.approx([58, 34, 53], abs=0.15)
    path = save_midi(
        path, track("Trombone", 57, [58], each_s=1) + key(1.3, 1.35, 36) + key(1.5, 2, 53)
    )
    assert level_db(render_dry(path), 1.25, 1.49) < SILENT_DB
    assert "left out 1 key switch" in caplog.text
    bass_and_tune = key(0, 0.4, 29) + key(0.5, 0.9, 31) + key(1, 1.4, 72)
    assert notes_heard(render(save_midi(path, bass_and_tune), STEADY), 2) == pytest.approx(
        [41, 43], abs=0.1
    )
