"""`rtrumpet follow FILE` and `rtrumpet resynth`, as a user runs them."""

import os
import re

import numpy as np
import pytest
import soundfile
from listening import RATE, SILENT_DB, brightness_db, level_db, note_at, read_dry, run
from singing import NOTE_S, TUNE, sing_notes

from rtrumpet.cli import main

commands = pytest.mark.parametrize("command", ["follow", "resynth"])


def notes_in(path):
    sound, rate = read_dry(path), soundfile.info(path).samplerate
    return [note_at(sound, (n + 0.5) * NOTE_S, (n + 0.9) * NOTE_S, rate) for n in range(len(TUNE))]


@pytest.fixture
def voice(tmp_path):
    """On the right channel only, beside hum."""
    right = sing_notes(TUNE, rate=44_100)
    left = 0.05 * np.sin(2 * np.pi * 50 * np.arange(len(right)) / 44_100)
    soundfile.write(tmp_path / "my voice.flac", np.column_stack([left, right]), 44_100)
    return tmp_path / "my voice.flac"


def rtrumpet(*arguments):
    return main([str(argument) for argument in arguments])


@commands
def test_a_file_is_followed_on_its_loudest_channel_and_repeatably(command, voice, tmp_path):
    assert rtrumpet(command, voice, "-o", tmp_path / "b.wav") == 0
    assert run(command, voice, "-o", tmp_path / "a").stderr.startswith("wrote")  # with no compiling
    assert notes_in(tmp_path / "b.wav") == pytest.approx(TUNE, abs=0.05)
    assert (tmp_path / "a" / "my voice.wav").read_bytes() == (tmp_path / "b.wav").read_bytes()
    assert rtrumpet(command, voice, "-o", tmp_path / "c.wav", "--channel", "1") == 0
    assert level_db(read_dry(tmp_path / "c.wav"), 0, 3) < SILENT_DB


def test_saved_gestures_repeat_the_resynthesis(voice, tmp_path):
    kinds = ("csv", "sdif", "gest", "mid")
    options = [
        "--preset",
        "trumpet-c",
        "--mute",
        "bucket",
        "--picture",
        *(f"--gestures={k}" for k in kinds),
    ]
    assert rtrumpet("resynth", voice, "-o", tmp_path / "take.wav", *options) == 0
    for kind in kinds:
        assert rtrumpet("render", tmp_path / f"take.{kind}", "-o", tmp_path / f"{kind}.wav") == 0
        assert notes_in(tmp_path / f"{kind}.wav") == pytest.approx(TUNE, abs=0.05)
    kept, original = (
        soundfile.read(tmp_path / f"{x}.wav")[0].mean(axis=1) for x in ("mid", "take")
    )
    spans = [(start_s, start_s + 0.15) for start_s in NOTE_S * (np.arange(len(TUNE)) + 0.5)]
    for measure in level_db, brightness_db:
        assert np.mean([abs(measure(kept, *x) - measure(original, *x)) for x in spans]) < 2
    for kind in ("csv", "sdif"):
        assert (tmp_path / f"{kind}.wav").read_bytes() == (tmp_path / "take.wav").read_bytes()
    assert (tmp_path / "take.gest").stat().st_size <= 800 * NOTE_S * len(TUNE)
    assert (tmp_path / "take.png").read_bytes().startswith(b"\x89PNG")
    assert (
        rtrumpet("render", tmp_path / "take.csv", "-o", tmp_path / "up.wav", "--transpose", 5) == 0
    )
    assert notes_in(tmp_path / "up.wav") == pytest.approx(np.add(TUNE, 5), abs=0.06)


@commands
def test_bad_files_are_named_and_do_not_stop_the_others(command, tmp_path, capsys):
    (tmp_path / "text.wav").write_text("no sound")
    soundfile.write(tmp_path / "slow.wav", np.zeros(100), 4000)
    soundfile.write(tmp_path / "zeros.wav", np.zeros(RATE), RATE)
    broken = sing_notes(TUNE)
    broken[[1000, 20_000]] = np.nan, np.inf
    soundfile.write(tmp_path / "broken.wav", broken, RATE, "FLOAT")
    inputs = [tmp_path / f"{name}.wav" for name in ("text", "slow", "missing", "zeros", "broken")]
    assert rtrumpet(command, *inputs, "-o", tmp_path / "out") == 1
    said = capsys.readouterr().err
    missing = "missing.wav: No such" if os.name == "posix" else "missing.wav: "
    for words in ("text.wav as sound", "runs at 4000 Hz", missing, "is all zeros"):
        assert said.count(words) == 1
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["broken.wav", "zeros.wav"]
    assert notes_in(tmp_path / "out" / "broken.wav") == pytest.approx(TUNE, abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-o", "out"], "-o is for following files"),
        (["a.wav"], "add -o OUT"),
        (["a.wav", "-o", "out", "--midi-out"], "--midi-out is for playing live"),
        (["a.wav", "-o", "out", "--range", "C6:C4"], "as in E3:C6"),
        (["a.wav", "-o", "out", "--range", "low"], "as in E3:C6"),
        (["a.wav", "-o", "out", "--scale", "Bb-mayor"], "did you mean 'major'?"),
    ],
)
def test_a_bad_option_gets_one_line(arguments, words, capsys):
    assert rtrumpet("follow", *arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


@commands
def test_a_change_of_octave_is_reported(command, tmp_path, capsys):
    soundfile.write(tmp_path / "bass.wav", np.pad(sing_notes((33, 36)), (RATE, 0)), RATE)
    assert rtrumpet(command, tmp_path / "bass.wav", "-o", tmp_path / "out.wav") == 0
    assert re.search(
        r"bass.wav: from 1.\d s, the melody is played 2 octaves higher", capsys.readouterr().err
    )


def test_the_octave_the_drive_and_the_motion_are_flags(voice, tmp_path, capsys):
    flags = "--octave", "+1", "--drive", 100, "--scale", "chromatic", "--motion", 50
    assert rtrumpet("follow", voice, "-o", tmp_path / "a.wav", *flags) == 0
    assert notes_in(tmp_path / "a.wav") == pytest.approx(np.add(TUNE, 12), abs=0.05)
    assert rtrumpet("resynth", voice, "-o", tmp_path / "b.wav", "--octave", "-1") == 0
    assert notes_in(tmp_path / "b.wav") == pytest.approx(np.add(TUNE, -12), abs=0.05)
    assert "octave" not in capsys.readouterr().err.replace(str(tmp_path), "")
