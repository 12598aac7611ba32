"""`rtrumpet devices`"""

from argparse import Namespace
from collections.abc import Callable

from rtrumpet.devices.audio.discovery import AudioDevice, Direction, audio_devices
from rtrumpet.devices.controllers import list_controllers
from rtrumpet.errors import RtrumpetError


def _figures(device: AudioDevice) -> str:
    if not device.channels:
        return "loaded only when it is chosen"
    return f"{device.channels} channels, {device.rate_hz} Hz, {1000 * device.latency_s:.1f} ms"


def _audio_lines(direction: Direction) -> list[str]:
    devices = audio_devices(direction)
    return [
        f"{'*' if device is devices[0] else ' '}{device.number:3}  {device}, {_figures(device)}"
        for device in sorted(devices)
    ]


def _midi_lines() -> list[str]:
    lines = [f"{name} ({system})" for system, names in list_controllers().items() for name in names]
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
    _section("Audio outputs, for --device (* is the default):", lambda: _audio_lines("output"))
    _section("Audio inputs, for --input:", lambda: _audio_lines("input"))
    _section("MIDI inputs, for --port:", _midi_lines)
    return 0
