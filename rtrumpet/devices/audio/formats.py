"""The rate, channels and block that a device will take, as near as can be to those wished for."""

import math
from typing import Any

from rtrumpet.devices.audio.asio import ASIO
from rtrumpet.devices.audio.discovery import (
    EXCLUSIVE,
    SHARED,
    AudioDevice,
    as_shared,
    find_again,
    host_of,
)
from rtrumpet.devices.quiet import quiet_libraries

_USUAL_RATES_HZ = (48_000, 44_100, 96_000)
_ALIGNED_FRAMES = 32  # built-in sound chips want whole multiples of 128 bytes


def _mode(device: AudioDevice) -> Any:
    is_exclusive = device.system == EXCLUSIVE
    return host_of(device).sounddevice.WasapiSettings(exclusive=True) if is_exclusive else None


def _takes(device: AudioDevice, rate_hz: int, channels: int) -> bool:
    if device.is_jack:
        return rate_hz == device.rate_hz and channels <= device.channels
    host, index = host_of(device), device.portaudio_index
    check = getattr(host.sounddevice, f"check_{device.direction}_settings")
    try:
        with quiet_libraries():
            host.call(lambda: check(index, channels, "float32", _mode(device), rate_hz))
    except host.sounddevice.PortAudioError:
        return False
    return True


def wasapi_block_frames(device: AudioDevice, rate_hz: int, wished_frames: int | None) -> int | None:
    """None on other systems. Below its period, PortAudio would only cut up a larger block."""
    if device.system not in (SHARED, EXCLUSIVE):
        return None
    frames = max(wished_frames or 1, round(device.latency_s * rate_hz))
    step = _ALIGNED_FRAMES if device.system == EXCLUSIVE else 1
    return math.ceil(frames / step) * step


def stream_settings(
    device: AudioDevice, rate_hz: int, block_frames: int | None, channels: int
) -> dict[str, Any]:
    """Arguments for sounddevice, under which the callback's block is the device's own."""
    frames = wasapi_block_frames(device, rate_hz, block_frames) or block_frames or 0
    settings = {"blocksize": frames, "latency": "low", "extra_settings": _mode(device)}
    if device.system == EXCLUSIVE:  # PortAudio adds any latency to the device's block
        return settings | {"latency": 0.0}
    if device.system == ASIO and frames:  # the latency picks one of the driver's sizes
        return settings | {"blocksize": 0, "latency": frames / rate_hz}
    if device.system == SHARED and not _takes(device, rate_hz, channels):
        conversion = host_of(device).sounddevice.WasapiSettings(auto_convert=True)
        return settings | {"extra_settings": conversion}  # to the one format of the mixer
    return settings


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
    if (shared := as_shared(device)) != device:  # which is what opening will fall back to
        return offered_format(shared, wished_rate_hz, rate_range_hz, channel_counts)
    if device.system == SHARED:
        return formats[0]
    return wished_rate_hz or device.rate_hz, formats[0][1]
