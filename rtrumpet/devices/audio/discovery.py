"""The audio devices of JACK and of sounddevice, and the choice among them."""

import re
from typing import Any, Literal, NamedTuple

from rtrumpet.devices.audio.portaudio import WASAPI, portaudio
from rtrumpet.devices.jack.client import JACK, PIPEWIRE, jack_client
from rtrumpet.devices.jack.library import AUDIO, IS_INPUT, IS_OUTPUT, IS_PHYSICAL
from rtrumpet.errors import RtrumpetError

# Where these exist, they answer far sooner than the system's default (ALSA, MME).
_QUICK_SYSTEMS = (JACK, PIPEWIRE, WASAPI)
# What ALSA and Windows put into a name, and change when the device is plugged in again.
_PLUG_NUMBER = re.compile(r"(?<=\(hw:)\d+|(?<=\()\d+- ")

Direction = Literal["input", "output"]
_WITHOUT_A_DEVICE = {
    "input": "follow a file with `rtrumpet follow FILE -o OUT`",
    "output": "write a file with `rtrumpet demo -o demo.wav`",
}


class AudioDevice(NamedTuple):
    number: int
    name: str
    system: str
    channels: int
    rate_hz: int
    latency_s: float
    is_system_default: bool
    direction: Direction

    def __str__(self) -> str:
        return f"{self.name} ({self.system})"

    @property
    def is_jack(self) -> bool:
        return self.system in (JACK, PIPEWIRE)


def load_sounddevice() -> Any:
    return portaudio().sounddevice


def jack_ports(direction: Direction, flags: int = 0) -> dict[str, list[str]]:
    """By the name of their client. PipeWire lists those of its default device first."""
    ports, client = dict[str, list[str]](), jack_client()
    flags |= IS_INPUT if direction == "output" else IS_OUTPUT
    for name in client.port_names(AUDIO, flags) if client else ():
        owner, _, port = name.rpartition(":")
        if not port.startswith("monitor_"):  # which only repeats what a loudspeaker plays
            ports.setdefault(owner, []).append(name)
    return ports


def _jack_devices(direction: Direction, first_number: int) -> list[AudioDevice]:
    if not ((client := jack_client()) and (rate_hz := client.rate_hz)):
        return []
    default = next(iter(jack_ports(direction, IS_PHYSICAL)), None)
    return [
        AudioDevice(
            number,
            name,
            client.system,
            len(ports),
            rate_hz,
            client.latency_frames(ports[0], direction == "output") / rate_hz,
            name == default,
            direction,
        )
        for number, (name, ports) in enumerate(jack_ports(direction).items(), first_number)
    ]


def _found(direction: Direction) -> list[AudioDevice]:
    try:
        devices, count = _portaudio_devices(direction), len(portaudio().found)
    except RtrumpetError:
        if not jack_client():
            raise
        devices, count = [], 0
    return devices + _jack_devices(direction, count)


def look_again(devices: list[AudioDevice]) -> None:
    """For some that have gone. For one thread at a time, once every stream has been closed."""
    if any(device.is_jack for device in devices):
        jack_client(may_reconnect=True)
    if not all(device.is_jack for device in devices):
        portaudio().rescan()


def _portaudio_devices(direction: Direction) -> list[AudioDevice]:
    return [
        AudioDevice(
            device["index"],
            device["name"],
            system["name"],
            device[f"max_{direction}_channels"],
            round(device["default_samplerate"]),
            device[f"default_low_{direction}_latency"],
            system[f"default_{direction}_device"] == device["index"],
            direction,
        )
        for device, system in portaudio().found
        if device[f"max_{direction}_channels"] > 0
    ]


def audio_devices(direction: Direction) -> list[AudioDevice]:
    """The best choice is first."""
    if not (devices := _found(direction)):
        raise RtrumpetError(
            f"no audio {direction} was found; connect a sound card or start JACK, "
            f"or {_WITHOUT_A_DEVICE[direction]}"
        )
    return sorted(devices, key=lambda d: (not d.is_system_default, d.system not in _QUICK_SYSTEMS))


def find_device(direction: Direction, wanted: str | None) -> AudioDevice | None:
    for device in sorted(audio_devices(direction), key=lambda device: str(device) != wanted):
        if wanted is None or wanted == str(device.number):
            return device
        if not wanted.isdecimal() and wanted.casefold() in str(device).casefold():
            return device
    return None


def find_again(device: AudioDevice) -> AudioDevice | None:
    """As it is known now, since numbers change whenever the devices are listed anew."""
    name = _PLUG_NUMBER.sub("", str(device))
    alike = [x for x in _found(device.direction) if _PLUG_NUMBER.sub("", str(x)) == name]
    return min(alike, key=lambda x: (x.name != device.name, x != device), default=None)


def choose_device(direction: Direction, wanted: str | None) -> AudioDevice:
    if device := find_device(direction, wanted):
        return device
    raise RtrumpetError(
        f"no audio {direction} matches {wanted!r}; pick one from `rtrumpet devices`"
    )
