"""A sounddevice stream with a compiled callback."""

import threading
from contextlib import suppress
from typing import Any

from rtrumpet.devices.audio.discovery import AudioDevice, find_again
from rtrumpet.devices.audio.formats import conversion_for
from rtrumpet.devices.audio.portaudio import ALSA, JACK, portaudio, prepare_thread
from rtrumpet.devices.quiet import quiet_libraries
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.native.compiler import Record, address_of

_CLOSING_PATIENCE_S = 1.0
_MOST_LATENCY_FRAMES = 2**31
_abandoned: list[Record] = []  # a stream that would not close may still call back


class Stream:
    """A running PortAudio stream, whose compiled callback is given `data` with each block."""

    def __init__(
        self,
        device: AudioDevice,
        rate_hz: int,
        block_frames: int | None,
        channels: int,
        callback_address: int,
        data: Record,
    ) -> None:
        self._data, self._callback_address = data, callback_address
        self._host, self.is_closed = portaudio(), False
        self._jack = self._host.jack if device.system == JACK else None
        if not (found := find_again(device)) or (self._jack and not self._jack.runs()):
            raise RtrumpetError(f"cannot open {device}: it has gone or stopped; reconnect it")
        self.device, refusal = found, self._host.sounddevice.PortAudioError
        self._host.open_streams += 1  # already, as PortAudio must not be ended while it opens
        try:
            try:
                self._open(rate_hz, block_frames or 0, channels)
            except refusal:
                if not block_frames:
                    raise
                self._open(rate_hz, 0, channels)
                log.warning(f"{device} refuses {block_frames} frames, so it picks its own block")
        except refusal as error:
            self._host.open_streams -= 1
            option = "--input" if device.direction == "input" else "--device"
            cure = (
                f"close what else uses it, or pick another with {option}"
                if rate_hz == device.rate_hz
                else f"it runs at {device.rate_hz} Hz, so leave out --rate"
            )
            cause = str(error.args[0]).removeprefix("Error opening _StreamBase: ")
            raise RtrumpetError(f"cannot open {device}: {cause}; {cure}") from None
        # On JACK the stream measures itself before it is connected, and so reports too little.
        # It takes a block off in unsigned numbers, so less than nothing comes out as many hours.
        reported_s = float(self._stream.latency)
        has_wrapped = reported_s * rate_hz > _MOST_LATENCY_FRAMES
        self.latency_s = max(0.0 if has_wrapped else reported_s, device.latency_s)

    def _open(self, rate_hz: int, block_frames: int, channels: int) -> None:
        sounddevice, device = self._host.sounddevice, self.device
        prepare_thread()
        with quiet_libraries():
            self._stream: Any = sounddevice._StreamBase(
                kind=device.direction,
                device=device.number,
                samplerate=rate_hz,
                blocksize=block_frames,
                channels=channels,
                dtype="float32",
                latency="low",
                extra_settings=conversion_for(device, rate_hz, channels),
                callback=sounddevice._ffi.cast("void *", self._callback_address),
                userdata=sounddevice._ffi.cast("void *", address_of(self._data)),
            )
            if device.system == ALSA:
                self._host.ask_for_real_time(self._stream)
            try:
                self._stream.start()
            except sounddevice.PortAudioError:
                self._stream.close()  # or it would keep the device from the next try
                raise

    @property
    def can_recover(self) -> bool:
        """Whether a stall may end by itself. A JACK server that lives keeps its clients."""
        return self._jack is not None

    @property
    def is_lost(self) -> bool:
        if self.is_closed or (self._jack and not self._jack.has_client(self.device.name)):
            return True
        with suppress(self._host.sounddevice.PortAudioError):
            return not self._stream.active
        return True

    def close(self) -> None:
        """Leaves it open if its server has died, as PortAudio would wait, and then abort."""
        if self.is_closed:
            return
        self.is_closed, jack = True, self._jack
        if jack and not (jack.is_alive and self._stream.active):  # either may learn of it first
            return
        closer = threading.Thread(target=self._close, daemon=True)
        with quiet_libraries():
            closer.start()
            closer.join(_CLOSING_PATIENCE_S)
            # A server that is only slow is worth the wait: a client left open would stall it.
            while closer.is_alive() and jack and jack.runs():
                closer.join(_CLOSING_PATIENCE_S / 10)
        if closer.is_alive():
            _abandoned.append(self._data)

    def _close(self) -> None:
        prepare_thread()
        self._stream.abort()
        if self._jack and self._jack.is_alive:
            self._jack.settle()
        if not self._jack or self._jack.is_alive:
            self._stream.close()
            self._host.open_streams -= 1
