"""The checks of the ALSA round. They run inside the guest."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import TimedMidi
from rtrumpet.midi.messages import NOTE_OFF, NOTE_ON
from scripts.systems import alsa_rig as rig
from scripts.systems.measurement import level_db, measure_partial
from scripts.systems.tools import FailedError, expect

_IN_TUNE_CENTS, _AUDIBLE_DB, _SILENT_DB = 5, -50, -80
_VELOCITY = 90
_LONG_NOTE_S = 4.0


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
def _running(*command: str | Path) -> Iterator[None]:
    with subprocess.Popen(command) as process:
        try:
            yield
        finally:
            process.kill()


def _check_virtual_port(note: int) -> None:
    score = Path(tempfile.mkdtemp(), "note.mid")
    events = (0.0, NOTE_ON), (_LONG_NOTE_S, NOTE_OFF)
    write_midi(score, (TimedMidi(at_s, bytes((kind, note, _VELOCITY))) for at_s, kind in events))
    with subprocess.Popen(["aplaymidi", "--port=rtrumpet", "--delay=0", score]):
        _expect_note(note, "aplaymidi reaches it through the port `rtrumpet`")
    _expect_silence("and ends the note")


def _check_play() -> None:
    rig.unplug()
    with rig.Program("play") as program:
        _expect_silence("`play` starts in silence")
        rig.plug()
        _expect_controller(69, "a port that comes after the start")
        rig.unplug()
        _expect_silence("the note ends when the port goes")
        rig.plug()
        _expect_controller(62, "the port when it returns")
        rig.send(NOTE_OFF, 62, 0)
        _expect_silence("a note-off ends it")
        _check_virtual_port(74)
        program.expect_tidy_stop()


def main() -> int:
    try:
        _check_play()
    except FailedError as error:
        print(f"{rig.sequencer_clients()}\nthis does not hold: {error}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
