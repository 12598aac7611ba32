"""Playing finished sound, which needs none of the stage's haste."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from rtrumpet.devices.audio.discovery import AudioDevice, load_sounddevice
from rtrumpet.devices.audio.formats import conversion_for, offered_format
from rtrumpet.devices.audio.portaudio import JACK, portaudio
from rtrumpet.devices.quiet import quiet_libraries
from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Samples

_BUFFER_S = 0.12
_PIECE_FRAMES, _POLL_S = 512, 0.005


@contextmanager
def loudspeaker(device: AudioDevice, rate_hz: int) -> Iterator[Callable[[Samples], None]]:
    """Gives a function that takes frames by two channels, and waits until there is room."""
    sounddevice, jack = load_sounddevice(), portaudio().jack if device.system == JACK else None
    _, channels = offered_format(device, rate_hz, (rate_hz, rate_hz), (2, 1))
    is_mono, extra = channels == 1, conversion_for(device, rate_hz, channels)
    try:
        with quiet_libraries():
            stream = sounddevice.OutputStream(
                rate_hz, 0, device.number, channels, "float32", _BUFFER_S, extra
            )
            stream.start()
    except sounddevice.PortAudioError as error:
        cure = "pick another with --device" if rate_hz == device.rate_hz else "leave out --rate"
        raise RtrumpetError(f"cannot open {device}: {error.args[0]}; {cure}") from None

    def write(block: Samples) -> None:
        try:
            # On JACK a write that has to wait would never learn that the server has died.
            for piece in np.array_split(block, 1 + len(block) // _PIECE_FRAMES):
                while jack and jack.is_alive and stream.write_available < len(piece):
                    time.sleep(_POLL_S)
                if jack and not jack.is_alive:
                    raise RtrumpetError(f"{device} has stopped; start it again")
                stream.write(np.ascontiguousarray(piece.mean(axis=1) if is_mono else piece))
        except sounddevice.PortAudioError as error:
            raise RtrumpetError(f"{device} stopped: {error.args[0]}; connect it again") from None

    try:
        yield write
        write(np.zeros((round(2 * _BUFFER_S * rate_hz), 2), np.float32))  # lets the end be heard
    finally:
        if not jack or jack.runs():
            with quiet_libraries(), suppress(sounddevice.PortAudioError):
                stream.abort()
                stream.close()
