"""What a player does: play, follow, use the panel and effects, and stop."""

import functools
import threading
import wave

import mido
import numpy as np
import soundfile

from scripts.support.panel import ask_panel, script_type
from scripts.systems.measurement import STEADY, harmonic_tone, level_db
from scripts.systems.pulseaudio import RATE_HZ, playing_into_source, record_sink
from scripts.systems.tools import expect
from scripts.systems.windows.console import Console, live_command, wait_until
from scripts.systems.windows.hearing import SILENT_DB, Sound, expect_note
from scripts.systems.windows.wine import Wine, windows_path

NOTE, MOST_CENTS = 70, 3.0
_PANEL_NOTE, _PANEL_NOTE_NAME, _SUNG_NOTE, _TYPED_NOTE = 67, "G4", 64, 60
_LISTENING_S, _PATIENCE_S = 0.2, 60.0
_SLICE_S, _LEAST_TAIL_S = 0.02, 0.5


def _listen(wine: Wine) -> Sound:
    return record_sink(wine.environment, _LISTENING_S)


def _wait_for_silence(wine: Wine) -> None:
    wait_until(lambda: level_db(_listen(wine)) < SILENT_DB, "silence")


def _check_panel(console: Console) -> None:
    url = console.says(r"panel: (\S+)")[1]
    expect(script_type(url) == "text/javascript", "the panel serves its page and its script")
    is_shown = ask_panel(url, ["send_midi", 0x90, _PANEL_NOTE, 100], "note", _PANEL_NOTE_NAME)
    expect(is_shown, "a note from the panel's WebSocket comes back in its meters")


def _check_interrupted_take(wine: Wine, console: Console) -> None:
    takes = wine.scratch / "takes"
    console.send_osc("record", 1)
    take = wait_until(lambda: next(takes.glob("*.wav"), None), "a take")
    console.send_osc("note", NOTE, 100)
    wait_until(lambda: take.stat().st_size > 6 * RATE_HZ, "a second of the take")
    expect(console.ends_tidily(), "Ctrl-C on the console ends it with status 0")
    with wave.open(str(take)) as file:
        size = file.getnframes() * file.getnchannels() * file.getsampwidth()
    sound, _ = soundfile.read(take, dtype="float32")
    expect(take.stat().st_size == 44 + size, "the take's header counts all of its sound")
    expect(level_db(sound) > SILENT_DB > level_db(sound[-48:]), "the take has the note and its end")
    expect(
        take.with_suffix(".mid").read_bytes().endswith(b"\xff\x2f\x00"), "its MIDI file is whole"
    )


def check_play(wine: Wine) -> None:
    with live_command(wine, "play", *STEADY) as console:
        expect("refuses exclusive mode" in console.log, "it says that Wine has no exclusive mode")
        line = console.says("audio: .*")[0]
        expect("(WASAPI shared)" in line, line)
        console.send_osc("note", NOTE, 100)
        expect_note(functools.partial(_listen, wine), NOTE, MOST_CENTS, "a note by OSC")
        console.send_osc("note", NOTE, 0)
        _wait_for_silence(wine)
        _check_panel(console)
        _wait_for_silence(wine)
        _check_interrupted_take(wine, console)


def check_keyboard(wine: Wine) -> None:
    with live_command(wine, "play", *STEADY) as console:

        def listen() -> Sound:
            console.type("a")
            record_sink(wine.environment, _LISTENING_S)  # the attack
            return _listen(wine)

        expect_note(listen, _TYPED_NOTE, MOST_CENTS, "a note from the computer keyboard")
        expect(console.ends_tidily("q"), "q ends it with status 0")


def check_first_command(wine: Wine) -> None:
    """The README's, which installs with Windows' pip, and then waits for a second Python."""
    with live_command(wine, *STEADY, script="scripts/run.py") as console:
        console.send_osc("note", NOTE, 100)
        expect_note(
            functools.partial(_listen, wine), NOTE, MOST_CENTS, "a note from the run script"
        )
        expect(console.ends_tidily(), "Ctrl-C ends the run script with status 0")


def check_follow(wine: Wine) -> None:
    tone = harmonic_tone(_SUNG_NOTE, 5, _PATIENCE_S, RATE_HZ)
    with live_command(wine, "follow", *STEADY) as console:
        _wait_for_silence(wine)
        with playing_into_source(wine.environment, tone):
            expect_note(functools.partial(_listen, wine), _SUNG_NOTE, 5.0, "the answer to a tone")
        _wait_for_silence(wine)
        expect(console.ends_tidily(), "Ctrl-C ends `follow` with status 0")


def _tail_s(sound: Sound) -> float:
    """How long the end of a note takes to fall from 15 to 45 dB below its loudest."""
    slices = np.array_split(sound, round(len(sound) / RATE_HZ / _SLICE_S))
    levels_db = np.array([level_db(x) for x in slices])
    high, low = (np.flatnonzero(levels_db > levels_db.max() - x)[-1] for x in (15, 45))
    return float(_SLICE_S * (low - high))


def _live_tail_s(wine: Wine, preset: str) -> float:
    with live_command(wine, "play", "--preset", preset) as console:
        console.send_osc("note", NOTE, 100)
        wait_until(lambda: level_db(_listen(wine)) > SILENT_DB, "the note")
        threading.Timer(2.0, console.send_osc, ("note", NOTE, 0)).start()
        tail_s = _tail_s(record_sink(wine.environment, 5.0))
        expect(console.ends_tidily() and "effects" not in console.log, f"{preset} plays and ends")
    return tail_s


def _rendered_tail_s(wine: Wine, preset: str) -> float:
    song, sound = wine.scratch / "note.mid", wine.scratch / f"{preset}.wav"
    file = mido.MidiFile(ticks_per_beat=500)  # a tick is 1 ms
    file.add_track().extend(mido.Message(x, note=NOTE, time=500) for x in ("note_on", "note_off"))
    file.save(song)
    wine.rtrumpet("render", windows_path(song), "--preset", preset, "-o", windows_path(sound))
    return _tail_s(soundfile.read(sound, dtype="float32")[0])


def check_effects(wine: Wine) -> None:
    for where, tail_s in (("live", _live_tail_s), ("in a render", _rendered_tail_s)):
        wet_s, dry_s = tail_s(wine, "hall"), tail_s(wine, "trumpet-c")
        what = f"{where}, a reverb leaves a tail of {wet_s:.2f} s, against {dry_s:.2f} s dry"
        expect(wet_s > _LEAST_TAIL_S > dry_s, what)
