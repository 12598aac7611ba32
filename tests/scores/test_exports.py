"""One quintet, as MuseScore, LilyPond and abc2midi export it."""

import os
import shutil
import subprocess

import pytest
import soundfile
from listening import INTONATION, dip_db, level_db
from songs import BAR, direction, dynamic, musicxml, notes_heard, written

from rtrumpet.cli import main
from rtrumpet.dsp.pitch import note_number

# The name, the program, the transposition, the notes as they sound, and the preset's name.
PARTS = (
    ("Trumpet 1", 56, -2, "F5 G5 F5 D5", "Trumpet in B-flat"),
    ("Trumpet 2", 56, -2, "D5 C5 A4 F4", "Trumpet in B-flat"),
    ("Horn", 60, -7, "F4 G4 C4 D4", "Horn"),
    ("Trombone", 57, 0, "D3 E2 F3 A2", "Trombone"),
    ("Tuba", 58, 0, "G1 C2 F1 D2", "Tuba"),
)
_WRITTEN = {-2: "F:G G:A D:E C:D A:B", -7: "F:C+ G:D+ C:G D:A", 0: ""}


def transposed(name, semitones):
    step = dict(x.split(":") for x in _WRITTEN[semitones].split()).get(name[0], name[0])
    return f"{step[0]}{int(name[1]) + step.count('+')}"


def export(program, *arguments, folder):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)}
    subprocess.run(
        [program, *arguments], cwd=folder, env=environment, capture_output=True, check=True
    )


def musescore(folder, suffix="mid"):
    def bars(notes, semitones):
        a, b, c, d = (written(transposed(name, semitones), 2) for name in notes.split())
        hairpin = direction('<wedge type="crescendo"/>') + b + direction('<wedge type="stop"/>')
        return (
            f'<sound tempo="120"/>{dynamic("p")}{a}{hairpin}{BAR}{dynamic("f")}{c}{dynamic("p")}{d}'
        )

    parts = [(name, program, x, bars(notes, x)) for name, program, x, notes, _ in PARTS]
    (folder / "in.musicxml").write_text(musicxml(*parts))
    export("musescore3", "-o", f"q.{suffix}", "in.musicxml", folder=folder)
    return folder / f"q.{suffix}"


def musescore_xml(folder):
    return musescore(folder, "mxl")


def lilypond(folder):
    def staff(program, notes):
        name = {56: "trumpet", 57: "trombone", 58: "tuba", 60: "french horn"}[program]
        a, b, c, d = (
            x[0].lower() + "'" * (int(x[1]) - 3) + "," * (3 - int(x[1])) for x in notes.split()
        )
        music = rf"\tempo 4 = 120 {a}2\p {b}\< {c}\f {d}\p"
        return rf'\new Staff \with {{ midiInstrument = "{name}" }} {{ {music} }}'

    staves = " ".join(staff(program, notes) for _, program, _, notes, _ in PARTS)
    (folder / "q.ly").write_text(rf"\score {{ << {staves} >> \midi {{ }} }}")
    export("lilypond", "q.ly", folder=folder)
    return next(folder.glob("q.mid*"))


def abc2midi(folder):
    text = "X:1\nT:Horn Call\nM:4/4\nL:1/2\nQ:1/4=120\nK:C\n"
    for number, (_, program, _, notes, _) in enumerate(PARTS, 1):
        a, b, c, d = (x[0] + "'" * (int(x[1]) - 4) + "," * (4 - int(x[1])) for x in notes.split())
        text += f"V:{number}\n%%MIDI program {program}\n!p!{a} {b} | !f!{c} !p!{d} |]\n"
    (folder / "q.abc").write_text(text)
    export("abc2midi", "q.abc", "-o", "q.mid", folder=folder)
    return folder / "q.mid"


@pytest.mark.parametrize("exporter", [musescore, musescore_xml, lilypond, abc2midi])
def test_every_note_is_at_its_pitch_on_its_own_instrument(tmp_path, capsys, exporter):
    path = str(exporter(tmp_path))
    assert main(["render", path, "-o", str(tmp_path / "mix.wav")]) == 0
    said = capsys.readouterr().err
    assert "warning" not in said
    assert [
        x.split(" on ")[1] for x in said.split("; --list")[0].replace(" and ", ", ").split(", ")
    ] == [x[-1] for x in PARTS]

    assert main(["render", path, "-o", str(tmp_path / "stems"), "--stems"]) == 0
    stems = [soundfile.read(x)[0] for x in sorted((tmp_path / "stems").glob("q-*"))]
    mix = soundfile.read(tmp_path / "mix.wav")[0]
    assert (sum(stems) - mix).std() < 0.01 * mix.std()  # their phases drift by rounding
    for stem, (*_, notes, _) in zip(stems, PARTS, strict=True):
        assert notes_heard(stem, 4, 1) == pytest.approx(
            list(map(note_number, notes.split())), abs=INTONATION
        )
        sound = stem.mean(axis=1)
        first_db, _, forte_db, last_db = (level_db(sound, n + 0.4, n + 0.8) for n in range(4))
        assert forte_db > max(first_db, last_db) + 2
        assert min(dip_db(sound, 1), dip_db(sound, 2)) > 10
        assert dip_db(sound, 3) > 6  # under the soft note, while the loud one still rings
