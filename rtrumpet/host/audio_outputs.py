"""The audio outputs that sounddevice finds, and the choice among them."""

from typing import Any, NamedTuple

from rtrumpet.errors import RtrumpetError
from rtrumpet.host.quiet import quiet_libraries

# Where these exist, they answer far sooner than the system's default (ALSA, MME).
_QUICK_SYSTEMS = ("JACK Audio Connection Kit", "Windows WASAPI")


class AudioOutput(NamedTuple):
    number: int
    name: str
    system: str
    channels: int
    rate_hz: int
    latency_s: float
    is_system_default: bool

    def __str__(self) -> str:
        return f"{self.name} ({self.system})"


def load_sounddevice() -> Any:
    try:
        with quiet_libraries():
            import sounddevice
    except ModuleNotFoundError:
        raise
    except Exception as error:  # OSError, or the module's own error class if PortAudio fails
        raise RtrumpetError(
            f"no audio: {error}; on Debian or Ubuntu run `sudo apt install libportaudio2`"
        ) from None
    return sounddevice


def audio_outputs() -> list[AudioOutput]:
    """The best choice is first."""
    sounddevice = load_sounddevice()
    systems = sounddevice.query_hostapis()
    outputs = [
        AudioOutput(
            device["index"],
            device["name"],
            systems[device["hostapi"]]["name"],
            device["max_output_channels"],
            round(device["default_samplerate"]),
            device["default_low_output_latency"],
            systems[device["hostapi"]]["default_output_device"] == device["index"],
        )
        for device in sounddevice.query_devices()
        if device["max_output_channels"] > 0
    ]
    if not outputs:
        raise RtrumpetError(
            "no audio output was found; connect a sound card or start JACK, "
            "or write a file with `rtrumpet demo -o demo.wav`"
        )
    return sorted(outputs, key=lambda o: (not o.is_system_default, o.system not in _QUICK_SYSTEMS))


def choose_output(wanted: str | None) -> AudioOutput:
    for output in audio_outputs():
        if wanted is None or wanted == str(output.number):
            return output
        if not wanted.isdecimal() and wanted.casefold() in str(output).casefold():
            return output
    raise RtrumpetError(f"no audio output matches {wanted!r}; pick one from `rtrumpet devices`")
