"""Many inputs at once, on all cores."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from listening import COMMAND, key, save_midi

from rtrumpet.cli import batch, main
from rtrumpet.cli.commands import render
from rtrumpet.cli.parsing import with_wildcards_filled
from scripts.support.jack_rig import wait_until


def test_another_process_gives_the_same_files_and_its_troubles(tmp_path, monkeypatch, capsys):
    inputs = [save_midi(tmp_path / f"{note}.mid", key(0, 0.3, note)) for note in (60, 62, 64)]
    inputs.insert(2, tmp_path / "missing.mid")
    monkeypatch.setattr(batch, "core_count", lambda: 1)
    assert main(["render", *map(str, inputs), "-o", str(tmp_path / "one")]) == 1
    alone, ours, read = capsys.readouterr().err, [], render.read_music

    def read_when_the_rest_is_done(source, *choices):
        ours.append(source)
        wait_until((tmp_path / "two" / "64.wav").exists, "the other process")
        return read(source, *choices)

    monkeypatch.setattr(batch, "core_count", lambda: 2)
    monkeypatch.setattr(render, "read_music", read_when_the_rest_is_done)
    assert main(["render", *map(str, inputs), "-o", str(tmp_path / "two")]) == 1
    assert ours == inputs[:1]
    said = capsys.readouterr().err.replace(f"{os.sep}two{os.sep}", f"{os.sep}one{os.sep}")
    assert sorted(said.splitlines()) == sorted(alone.splitlines())
    for path in (tmp_path / "one").iterdir():
        assert path.read_bytes() == (tmp_path / "two" / path.name).read_bytes()


@pytest.mark.skipif(os.name == "nt" or batch.core_count() < 2, reason="needs two cores, and POSIX")
def test_an_interrupted_batch_leaves_no_file_from_any_process(tmp_path):
    inputs = [save_midi(tmp_path / f"{n}.mid", key(0, 7200, 60)) for n in range(2)]
    with subprocess.Popen([*COMMAND, "render", *inputs, "-o", tmp_path / "out"]) as process:
        wait_until(lambda: len(list(tmp_path.glob("out/*"))) == 2, "two unfinished files")
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 130
    assert not list(tmp_path.glob("out/*"))


def test_wildcards_are_filled_in_and_brackets_stay_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b[1].mid", "a.mid", "b1.mid"):
        Path(name).touch()
    filled = with_wildcards_filled([Path("?.mid"), Path("b[1].*"), Path("*.wav")])
    assert list(map(str, filled)) == ["a.mid", "b[1].mid", "*.wav"]
