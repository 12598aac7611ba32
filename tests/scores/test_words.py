"""What the words and signs of a part do to its dynamics, mutes and techniques."""

import pytest
from songs import BAR, direction, dynamic, mark, musicxml, rest, warning, words, written

from rtrumpet.cli import main
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.scores.parts.survey import Survey
from rtrumpet.scores.reading import read_music

NAMES = {source: name for name, source in vars(load_controller_map("score").bindings).items()}
G = written("G4")


def played(path):
    """For each note, its velocity and the controllers that are up as it starts."""
    notes, up = [], {}
    for *_, (status, number, *value) in read_music(path).song.events():
        if status == 0xB0 and f"cc{number}" in NAMES:
            up[NAMES[f"cc{number}"]] = value[0]
        elif status == 0x90:
            notes.append((value[0], " ".join(sorted(name for name in up if up[name]))))
    return notes


def technical(content):
    return written("G4", 1, f"<technical>{content}</technical>")


@pytest.mark.parametrize(
    ("marking", "velocity"),
    [
        (words("p dolce"), 36),
        (words("sempre ff"), 114),
        (words("sub. pp"), 20),
        (words("più f"), 110),
        (direction("<dynamics><other-dynamics>mp espr.</other-dynamics></dynamics>"), 55),
        (words("Horn in F"), 94),
        (words("dim. al pp"), 94),
        (words("non cresc.") + G, 94),
        (words("p (2nd time ff)"), 36),
        (words("see p. 2"), 94),
        ('<sound dynamics="50"/>', 45),
        (direction("<dynamics><p/></dynamics>", '<sound dynamics="60"/>'), 54),
        (direction("<dynamics><fp/></dynamics>", '<sound dynamics="106"/>') + G, 36),
        (words("subtone"), 47),
        (words("cuivré"), 127),
        (words("cuivré") + G + words("ord."), 94),
    ],
    ids=range(16),
)
def test_the_level_after_a_forte(score, marking, velocity):
    assert played(score(dynamic("f") + G + marking + G))[-1][0] == velocity


def test_a_notes_own_dynamics_hold_for_it_alone(score):
    own = G.replace("<note", '<note dynamics="40"')
    assert [velocity for velocity, _ in played(score(own + G))] == [36, 74]


TEXTS = {
    "harmon_mute": "Harmon (stem out)|Harmon mute, no stem|cup out, Harmon in",
    "wah_mute": "Harmon w/ stem|Harmon (stem in)|wah-wah",
    "straight_mute": "con sord.|St. mute|mute in|mettez la sourdine|gedämpft",
    "cup_mute": "to cup mute|sourdine bol",
    "": "Remove mute|no mute|ôtez la sourdine|Dämpfer ab|via sord.|take off the mute|"
    "Open|bucket out",
    "bucket_mute half_valve": "half valve|½ valve",
    "bucket_mute": "open for solos|prepare cup mute|ord.",
}


@pytest.mark.parametrize("controls", TEXTS)
def test_words_after_a_bucket_mute(score, controls):
    texts = TEXTS[controls].split("|")
    notes = played(
        score(BAR.join(words("bucket") + G + words(x) + G + words("ord.") for x in texts))
    )
    assert dict(zip(texts, (x for _, x in notes[1::2]), strict=True)) == dict.fromkeys(
        texts, controls
    )


def test_signs_and_playback_elements_for_mutes(score):
    harmon = "<harmon-mute><harmon-closed>{}</harmon-closed></harmon-mute>".format
    play = "<play><mute>{}</mute></play>".format
    bars = [
        technical(harmon("yes")) + technical(harmon("no")) + G,
        f"<sound>{play('cup')}</sound>" + G + G.replace("</note>", f"{play('off')}</note>") + G,
        technical("<open/>") + G + technical("<stopped/>"),
        words("plunger") + G + technical("<open/>") + G,
    ]
    assert [controls for _, controls in played(score(BAR.join(bars)))] == [
        *("plunger wah_mute", "wah_mute", "wah_mute", "cup_mute", "", "cup_mute"),
        *("", "", "plunger", "plunger", "", "plunger"),
    ]


def test_an_effect_ends_where_it_is_cancelled_or_else_at_a_rest(score):
    bars = (
        words("growl") + G + rest(1) + G + words("nat.") + G + words("flz.") + G + G + rest(1) + G
    )
    found = [controls for _, controls in played(score(bars))]
    assert found == ["growl", "growl", "", "flutter", "flutter", ""]


def test_jazz_marks_use_the_players_own_slides(score):
    marks = "scoop", "plop", 'scoop line-length="long"', "falloff", 'falloff line-length="long"'
    marks += "doit", 'other-articulation smufl="brassFallRoughShort"'
    path = score("".join(written("G4", 2, mark(x)) for x in marks) + words("doit") + G)
    messages = (x.message for x in read_music(path).song.events() if x.message[0] == 0xB0)
    pressed = [NAMES[f"cc{x[1]}"] for x in messages if x[2] == 127]
    assert pressed == ["scoop", "plop", "rip", "fall", "long_fall", "doit", "fall", "doit"]
    assert warning(path) == ""


@pytest.mark.parametrize(
    "change",
    [
        words("To Flugelhorn") + G + words("to Tpt."),
        words("take Flug.") + G + words("Trumpet"),
        '<sound><instrument-change id="I0"><instrument-sound>brass.flugelhorn</instrument-sound>'
        f"</instrument-change></sound>{G}" + words("muta in Tromba"),
        written("G4", inside='<instrument id="F"/>'),
    ],
    ids=range(4),
)
def test_a_player_changes_instruments(tmp_path, change):
    own = written("G4", inside='<instrument id="I0"/>')
    flugel = '<score-instrument id="F"><instrument-name>Flugel</instrument-name></score-instrument>'
    text = musicxml(("Trumpet", 56, 0, own + change + own)).replace("<midi-i", f"{flugel}<midi-i")
    (path := tmp_path / "a.xml").write_text(text)
    parts = Survey(read_music(path).song, 0).parts
    found = {part.instrument: [note.start_s for note in part.notes] for part in parts}
    assert found == {"default": [0, 1], "flugelhorn": [0.5]}


def test_what_was_not_understood_is_listed_once_with_its_first_bar(score, capsys):
    bend = technical("<brass-bend/>")
    first = BAR.join([words("Solo") + G, words("p dolce") + G, words("Bells up") + bend])
    path = score(first, BAR.join([words("bells up") + G, bend]))
    listed = '"bells up" (bar 1), "dolce" (bar 2) and "brass-bend" (bar 2)'
    assert warning(path) == f"did not understand {listed}"
    assert main(["render", str(path), "--list"]) == 0
    assert capsys.readouterr().out.count("Not understood") == 3
