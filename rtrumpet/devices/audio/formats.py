"""The rate and the channels that a device will take, as near as can be to those wished for."""

from typing import Any

from rtrumpet.devices.audio.discovery import AudioDevice, find_again
from rtrumpet.devices.audio.portaudio import WASAPI, portaudio, prepare_thread
from rtrumpet.devices.quiet import quiet_libraries

_USUAL_RATES_HZ = (48_000, 44_100, 96_000)


def _takes(device: AudioDevice, rate_hz: int, channels: int, extra: Any = None) -> bool:
    if device.is_jack:
        return rate_hz == device.rate_hz and channels <= device.channels
    sounddevice = portaudio().sounddevice
    check = getattr(sounddevice, f"check_{device.direction}_settings")
    prepare_thread()
    try:
        with quiet_libraries():
            check(device.number, channels, "float32", extra, rate_hz)
    except sounddevice.PortAudioError:
        return False
    return True


def conversion_for(device: AudioDevice, rate_hz: int, channels: int) -> Any:
    """A shared WASAPI device takes only its mixer's format, unless Windows is asked to convert."""
    if device.system == WASAPI and not _takes(device, rate_hz, channels):
        return portaudio().sounddevice.WasapiSettings(auto_convert=True)
    return None


def offered_format(
    device: AudioDevice,
    wished_rate_hz: int | None,
    rate_range_hz: tuple[float, float],
    channel_counts: tuple[int, ...],
) -> tuple[int, int]:
    """A rate and a count. If the device refuses all, they are the first, and opening says why."""
    device, (low_hz, high_hz) = find_again(device) or device, rate_range_hz
    rates_hz = dict.fromkeys([wished_rate_hz or device.rate_hz, device.rate_hz, *_USUAL_RATES_HZ])
    formats = [
        (rate_hz, count)
        for rate_hz in rates_hz
        for count in channel_counts
        if low_hz <= rate_hz <= high_hz and count <= device.channels
    ]
    for rate_hz, count in formats:
        if _takes(device, rate_hz, count):
            return rate_hz, count
    if device.system == WASAPI:
        return formats[0]
    return wished_rate_hz or device.rate_hz, formats[0][1]
