"""Playing and following on PipeWire and PulseAudio. The short form is PipeWire's JACK alone."""

import re
import sys
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
from numpy.typing import NDArray

from scripts.support.jack_rig import wait_until
from scripts.systems import pipewire, pulseaudio
from scripts.systems.live_command import LiveCommand
from scripts.systems.measurement import STEADY, harmonic_tone, measure_partial
from scripts.systems.packages import unpack_debian
from scripts.systems.tools import call, expect, need_packages

Environment = Mapping[str, str]
_RTRUMPET = sys.executable, "-m", "rtrumpet"
_RATE_HZ = 48_000
_MOST_CENTS, _LEAST_DB = 5.0, -50.0
_PIECES, _PIECE_S, _HARMONIC = 9, 0.2, 3
_PLAYABLE_FRAMES = 256
_BLOCK, _LATENCY_MS = r"audio: .* (\d+) frames", r"audio: .* latency ([\d.]+) ms"


class _Server(NamedTuple):
    start: Callable[[Path], AbstractContextManager[dict[str, str]]]
    record: Callable[[Environment, float], NDArray[np.float32]]
    sing: Callable[[Environment, NDArray[np.floating]], AbstractContextManager[None]]
    check_figures: Callable[[LiveCommand, Environment], None]


def _expect_note(server: _Server, environment: Environment, note: int, what: str) -> None:
    """By the median of pieces, as a server that waits for nobody drops blocks on a busy machine."""
    sound = server.record(environment, _PIECES * _PIECE_S)[:, 0].astype(float)
    partials = [measure_partial(x, _RATE_HZ, note, _HARMONIC) for x in np.split(sound, _PIECES)]
    cents, level_db = np.median(partials, axis=0)
    expect(
        abs(cents) < _MOST_CENTS and level_db > _LEAST_DB,
        f"{what}: {cents:+.1f} cents, {level_db:.0f} dB",
    )


def _check_quantum(program: LiveCommand, environment: Environment) -> None:
    printed, true = program.figure(_BLOCK), pipewire.quantum_frames(environment)
    expect(
        printed == true <= _PLAYABLE_FRAMES,
        f"it prints {printed:g} frames, and the quantum is {true}",
    )


def _check_jack_figures(program: LiveCommand, environment: Environment) -> None:
    _check_quantum(program, environment)
    listing = call("pw-jack", "jack_lsp", "-l", "rtrumpet:left", environment=environment)
    frames = int(re.findall(r"playback latency = \[ \d+ (\d+)", listing)[0]) + program.figure(
        _BLOCK
    )
    printed_ms, true_ms = program.figure(_LATENCY_MS), 1000 * frames / _RATE_HZ
    expect(
        abs(printed_ms - true_ms) < 0.1,
        f"it prints {printed_ms} ms, and the port has {true_ms:.1f}",
    )


def _check_pulse_figures(program: LiveCommand, environment: Environment) -> None:
    def latency_ms() -> float:
        listing = call("pactl", "list", "sink-inputs", environment={**environment, "LC_ALL": "C"})
        return sum(map(int, re.findall(r"(?:Buffer|Sink) Latency: (\d+)", listing))) / 1000

    block_ms = 1000 * program.figure(_BLOCK) / program.figure(r"audio: .* (\d+) Hz")
    printed_ms = program.figure(_LATENCY_MS)
    # An event waits for a block, which is written when the buffer is half a block below its mean.
    true_ms = block_ms / 2 + float(np.median([latency_ms() for _ in range(21)]))
    expect(
        abs(printed_ms - true_ms) <= block_ms,
        f"it prints {printed_ms} ms, and the server has {true_ms:.1f}",
    )


def _play_midi(server: _Server, environment: Environment) -> None:
    song, path = mido.MidiFile(), Path(environment["XDG_RUNTIME_DIR"], "note.mid")
    song.add_track().extend(mido.Message("note_on", note=62, time=x) for x in [480] + [4800] * 100)
    song.save(path)
    with pipewire.running(environment, "pw-midiplay", "--target=0", path):
        pipewire.link(environment, "pw-midiplay:out_0", "rtrumpet:rtrumpet")
        wait_until(lambda: server.record(environment, _PIECE_S).any(), "a note by MIDI")
        _expect_note(server, environment, 62, "a note by MIDI")


def _check(server: _Server, folder: Path, settings: Environment, *options: str) -> None:
    with ExitStack() as serving:
        environment = serving.enter_context(server.start(folder)) | dict(settings)
        with LiveCommand(*_RTRUMPET, "play", *STEADY, *options, environment=environment) as program:
            server.check_figures(program, environment)
            program.send_osc("note", 69)
            _expect_note(server, environment, 69, "play")
            serving.close()
            program.wait_for("has gone")
            serving.enter_context(server.start(folder))
            program.wait_for("playing again")
            _expect_note(server, environment, 69, "the same note after a restart of the server")
            program.expect_tidy_stop()
        voice = harmonic_tone(64, 7, 30, _RATE_HZ)
        with LiveCommand(
            *_RTRUMPET, "follow", "--transpose=3", *options, environment=environment
        ) as program:
            with server.sing(environment, voice):
                _expect_note(server, environment, 67, "follow")
            program.expect_tidy_stop()


_PIPEWIRE = _Server(
    pipewire.pipewire_server,
    pipewire.record_sink,
    pipewire.playing_into_source,
    _check_jack_figures,
)
_PULSEAUDIO = _Server(
    pulseaudio.pulseaudio_server,
    pulseaudio.record_sink,
    pulseaudio.playing_into_source,
    _check_pulse_figures,
)


def _check_pw_jack(folder: Path) -> None:
    with pipewire.pipewire_server(folder) as environment:
        listing = call("pw-jack", *_RTRUMPET, "devices", environment=environment)
        expect("loudspeaker (PipeWire)" in listing, "`devices` lists PipeWire's")
        with LiveCommand(
            "pw-jack", *_RTRUMPET, "play", *STEADY, "--block=64", environment=environment
        ) as program:
            expect(program.figure(_BLOCK) == 64, "--block is granted")
            _check_jack_figures(program, environment)
            _play_midi(_PIPEWIRE, environment)
            program.expect_tidy_stop()


def _alsa_plug_in(work: Path, folder: Path) -> dict[str, str]:
    """As on a desktop without pipewire-jack. Unpacked, as installing it changes ALSA's default."""
    architecture = call("dpkg", "--print-architecture").strip()
    (library,) = unpack_debian(work / "plug-in", architecture, "pipewire-alsa").glob(
        "usr/lib/*/alsa-lib/*pcm_pipewire.so"
    )
    (folder / "alsa").mkdir(parents=True, exist_ok=True)
    settings = f'pcm_type.pipewire.lib "{library}"\npcm.!default.type pipewire\n'
    (folder / "alsa" / "asoundrc").write_text(settings)
    return {"JACK_DEFAULT_SERVER": "none"}


def check(work: Path, is_short: bool) -> None:
    need_packages("jackd2", "libportaudio2")
    print(" PipeWire, with no set-up")
    _check(_PIPEWIRE, work / "pipewire", {})
    print(" PipeWire, through pw-jack")
    _check_pw_jack(work / "pipewire")
    if not is_short:
        print(" PipeWire, through ALSA")
        folder = work / "pipewire-alsa"
        _check(
            _PIPEWIRE._replace(check_figures=_check_quantum), folder, _alsa_plug_in(work, folder)
        )
        print(" PulseAudio")
        need_packages("libasound2-plugins")
        _check(_PULSEAUDIO, work / "pulseaudio", {})
