"""`rtrumpet devices`"""

from argparse import Namespace
from collections.abc import Callable

from rtrumpet.errors import RtrumpetError
from rtrumpet.host.audio_outputs import audio_outputs
from rtrumpet.host.midi_system import MidiSystem


def _audio_lines() -> list[str]:
    outputs = audio_outputs()
    return [
        f"{'*' if output is outputs[0] else ' '}{output.number:3}  {output}, "
        f"{output.channels} channels, {output.rate_hz} Hz, {1000 * output.latency_s:.1f} ms"
        for output in sorted(outputs)
    ]


def _midi_lines() -> list[str]:
    with MidiSystem() as system:
        lines = [f"{name} ({system.name})" for name in system.input_names()]
    return lines or ["none is plugged in"]


def _section(title: str, lines: Callable[[], list[str]]) -> None:
    print(title)
    try:
        found = lines()
    except RtrumpetError as error:  # having none is an answer too
        found = [str(error)]
    for line in found:
        print(f"  {line}")


def run(_options: Namespace) -> int:
    _section("Audio outputs, for --device (* is the default):", _audio_lines)
    _section("MIDI inputs, for --port:", _midi_lines)
    return 0
