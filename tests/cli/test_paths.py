"""Any name, any place, and nothing lost."""

import os
import shutil
import sys
import tempfile
import unicodedata
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from listening import RATE, key, play, save_midi

from rtrumpet import RtrumpetError
from rtrumpet.cli import batch, main
from rtrumpet.cli.outputs import output_paths
from rtrumpet.files import output
from rtrumpet.files.sound.audio_file import read_audio, write_audio

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's names and limits")


@pytest.fixture(autouse=True)
def tune(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save_midi(Path("tune.mid"), key(0, 0.2, 69))


@needs_linux
@pytest.mark.parametrize("folder", ["caf\udce9 🎺 表/new", "/".join(["x" * 200] * 7)], ids=range(2))
def test_sound_is_written_and_read_under_any_name(folder):
    assert main(["render", "tune.mid", "-o", folder]) == 0
    assert os.listdir(folder) == ["tune.wav"]  # noqa: PTH208
    assert len(read_audio(Path(folder, "tune.wav"))[0]) == RATE / 2


@needs_linux
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_picture_can_have_any_name_for_its_title(capsys):
    soundfile.write("a.wav", np.zeros(100), RATE)
    name = Path("a.wav").rename("caf\udce9 表 $^$ \x1b[2J.wav")
    assert main(["analyze", str(name), "-o", "out"]) == 0
    assert len(list(Path("out").iterdir())) == 5
    assert "\x1b" not in "".join(capsys.readouterr())


@needs_linux
def test_no_bad_input_or_place_stops_a_batch(tune, capsys):
    os.mkfifo("pipe")
    Path("out/taken.wav").mkdir(parents=True)
    for name in ("taken.mid", "n" * 253):
        shutil.copy(tune, name)
    assert main(
        ["render", "pipe", "out", "y" * 300, "taken.mid", "n" * 253, str(tune), "-o", "out"]
    )
    said = capsys.readouterr().err
    for words in ("is a pipe", "name the files", "a folder or a device"):
        assert said.count(words) == 1
    assert said.count("name too long") == 2
    assert sorted(path.name for path in Path("out").iterdir()) == ["taken.wav", "tune.wav"]


def test_a_batch_outlasts_a_lack_of_memory_and_a_failing_disk(caplog, monkeypatch):
    monkeypatch.setattr(batch, "core_count", lambda: 1)
    faults, done = [MemoryError(), OSError(5, "Input/output error"), None], []

    def convert(source, _):
        if fault := faults.pop(0):
            raise fault
        done.append(source.name)

    options = Namespace(inputs=list(map(Path, "abc")))
    assert (batch.each_input(options, "out", convert), done) == (1, ["c"])
    assert "memory for a" in caplog.text and "b: Input/output error" in caplog.text


def test_names_that_a_disk_takes_for_one_do_not_collide():
    stems = ["É", unicodedata.normalize("NFD", "é"), "é-2"]
    places = output_paths([Path(f"{stem}.mid") for stem in stems], "out")
    assert [place.stem for place in places] == ["É", f"{stems[1]}-2", "é-2-2"]


@pytest.mark.parametrize(
    "command",
    [
        "transform room.wav -o new/../room.wav",
        "follow room.wav -o .",
        "resynth room.wav -o linked.wav",
        "render tune.mid --preset room.toml -o room.wav",
        "audition room.toml -o .",
    ],
)
def test_no_input_is_overwritten(capsys, command):
    soundfile.write("room.wav", np.ones(100) / 2, RATE)
    os.link("room.wav", "linked.wav")
    Path("room.toml").write_text("[[effects.chain]]\ntype = 'convolution'\nfile = 'room.wav'")
    before = Path("room.wav").read_bytes()
    assert main(command.split()) == 1
    assert "is an input" in capsys.readouterr().err
    assert Path("room.wav").read_bytes() == before


@needs_linux
@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
@pytest.mark.parametrize("lacking_bytes", [100, 50_000])
def test_a_full_disk_leaves_the_old_file(name, lacking_bytes):
    import resource

    noise, path = np.random.default_rng(0).normal(0, 0.1, RATE), Path("out", name)
    write_audio(path, [noise], RATE, 1)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(RtrumpetError, match="make room"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) - lacking_bytes, limits[1]))
        try:
            write_audio(path, [-noise], RATE, 1)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


def test_resynth_needs_no_temporary_folder(monkeypatch):
    soundfile.write("a.wav", play(key(0, 0.3, 65), 0.4), RATE)
    monkeypatch.setattr(tempfile, "tempdir", "absent")
    assert main(["resynth", "a.wav", "-o", "new/er", "--gestures", "csv"]) == 0
    assert sorted(path.name for path in Path("new/er").iterdir()) == ["a.csv", "a.wav"]


def test_two_writers_in_one_folder_keep_apart():
    with output.replacing(Path("a")) as first, output.replacing(Path("b")) as second:
        first.write_text("a")
        second.write_text("b")
    assert [Path(name).read_text() for name in "ab"] == ["a", "b"]


@pytest.mark.parametrize("name", ["NUL.wav", "aux/a.wav", "Com1 .x.wav", "ab:c.wav", "take./a.wav"])
def test_names_that_windows_forbids(monkeypatch, name):
    monkeypatch.setattr(output, "_is_windows", lambda: True)
    output.prepare_output_path(Path("new/../console.wav"))
    with pytest.raises(RtrumpetError, match="Windows forbids"):
        output.prepare_output_path(Path("out", name))


@pytest.mark.parametrize(("refusals", "texts"), [(3, ["new"]), (99, ["new", "old"])])
def test_on_windows_a_file_that_is_open_costs_no_result(monkeypatch, refusals, texts):
    replace, refused = Path.replace, iter(range(refusals))

    def refusing(scratch, path):
        if next(refused, None) is not None:
            raise PermissionError
        replace(scratch, path)

    monkeypatch.setattr(output, "_is_windows", lambda: True)
    monkeypatch.setattr(output, "_PAUSE_S", 0)
    monkeypatch.setattr(Path, "replace", refusing)
    Path("a.txt").write_text("old")
    try:
        with output.replacing(Path("a.txt")) as scratch:
            scratch.write_text("new")
    except RtrumpetError as error:
        assert next(Path().glob("a-*.txt")).name in str(error)
    assert sorted(path.read_text() for path in Path().glob("*.txt")) == texts
