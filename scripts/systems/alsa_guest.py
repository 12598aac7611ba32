"""The checks of the ALSA round. They run inside the guest."""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import soundfile

from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import TimedMidi
from rtrumpet.midi.messages import NOTE_OFF, NOTE_ON
from scripts.systems import alsa_rig as rig
from scripts.systems.measurement import STEADY, harmonic_tone, level_db, measure_partial
from scripts.systems.tools import FailedError, expect

_IN_TUNE_CENTS, _AUDIBLE_DB, _SILENT_DB = 5, -50, -80
_VELOCITY = 90
_LONG_NOTE_S, _TONE_S = 3.0, 15


def _expect_note(note: int, what: str) -> None:
    cents, decibels = measure_partial(rig.record(), rig.RATE_HZ, note)
    is_right = abs(cents) < _IN_TUNE_CENTS and decibels > _AUDIBLE_DB
    expect(is_right, f"{what} ({cents:+.1f} cents, {decibels:.0f} dB)")


def _expect_silence(what: str) -> None:
    decibels = level_db(rig.record())
    expect(decibels < _SILENT_DB, f"{what} ({decibels:.0f} dB)")


def _expect_controller(note: int, what: str) -> None:
    expect(rig.comes_true(lambda: rig.is_listened_to(rig.CONTROLLER)), f"it finds {what}")
    rig.send(NOTE_ON, note, _VELOCITY)
    _expect_note(note, "and plays its note")


@contextmanager
def _running(*command: str | Path) -> Iterator[Path]:
    """Gives the file that it prints to."""
    log = Path(tempfile.mkdtemp(), "log.txt")
    with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            yield log
        finally:
            process.kill()


def _check_virtual_port(note: int) -> None:
    score = Path(tempfile.mkdtemp(), "note.mid")
    events = (0.0, NOTE_ON), (_LONG_NOTE_S, NOTE_OFF)
    write_midi(score, (TimedMidi(at_s, bytes((kind, note, _VELOCITY))) for at_s, kind in events))
    with subprocess.Popen(["aplaymidi", "--port=rtrumpet", "--delay=0", score]):
        _expect_note(note, "aplaymidi reaches it through the port `rtrumpet`")
    _expect_silence("and ends the note")


def _check_play(binding: Path) -> None:
    rig.unplug()
    with rig.live_command(binding, "play", *STEADY) as program:
        rig.expect_binding(program, binding)
        _expect_silence("`play` starts in silence")
        rig.plug()
        _expect_controller(69, "a port that comes after the start")
        rig.unplug()
        _expect_silence("the note ends when the port goes")
        rig.plug()
        _expect_controller(62, "the port when it returns")
        rig.unplug()
        rig.plug()
        _expect_silence("the note ends when the port goes and is back at once")
        _expect_controller(62, "the port after that too")
        rig.send(NOTE_OFF, 62, 0)
        _expect_silence("a note-off ends it")
        _check_virtual_port(74)
        program.expect_tidy_stop()


def _write_tone(note: int) -> Path:
    path = Path(tempfile.mkdtemp(), "tone.wav")
    soundfile.write(path, harmonic_tone(note, 8, _TONE_S, rig.RATE_HZ), rig.RATE_HZ)
    return path


def _check_follow(binding: Path, option: str, source: str, note: int) -> None:
    """`source` is the client from which its notes then come."""
    rig.unplug()
    with rig.live_command(binding, "follow", f"--input={rig.MICROPHONE}", option) as program:
        rig.expect_binding(program, binding)
        rig.plug()  # once it has found this, it has looked at the other ports again too
        is_found = rig.comes_true(lambda: rig.is_listened_to(rig.CONTROLLER))
        expect(is_found, f"`follow {option}` finds a controller")
        expect(not rig.is_listened_to(source), f"and does not listen to {source}")
        with _running("stdbuf", "-oL", "aseqdump", f"--port={source}") as dump:
            is_dumped = rig.comes_true(lambda: rig.is_listened_to(source))
            expect(is_dumped, "but aseqdump can")
            with _running("aplay", "-D", rig.SINGER, _write_tone(note)):
                pattern = re.compile(rf"Note on .*note {note},")
                is_sent = rig.comes_true(lambda: pattern.search(dump.read_text()))
                expect(is_sent, "and gets the note that the microphone hears")
                _expect_note(note, "which the trumpet plays too")
        program.expect_tidy_stop()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("bindings", nargs="+", type=Path)
    options = parser.parse_args()
    try:
        for binding in options.bindings:
            _check_play(binding)
        if not options.short:
            _check_follow(options.bindings[0], "--midi-out", "rtrumpet-follow", 67)
            _check_follow(options.bindings[-1], "--midi-out=Through", "Midi Through", 72)
    except FailedError as error:
        print(f"this does not hold: {error}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
