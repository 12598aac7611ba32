"""An audio stream through our ports on JACK."""

import os
from typing import Any

from rtrumpet.devices.audio.discovery import AudioDevice, jack_ports
from rtrumpet.devices.jack.client import PIPEWIRE, JackClient, jack_client
from rtrumpet.devices.jack.library import AUDIO, IS_INPUT, IS_OUTPUT
from rtrumpet.dsp.channels import MOST_CHANNELS
from rtrumpet.dsp.ring import write_counter
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.native.compiler import Record, address_of

PLAYABLE_FRAMES, _LONGEST_PLAYABLE_FRAMES = 128, 256
_abandoned: list[Record] = []  # a stalled server may have stopped in the middle of a callback


def _set_block(client: JackClient, wished_frames: int | None) -> None:
    """A desktop's PipeWire runs at 1024 frames unless a program asks for fewer."""
    before = client.block_frames
    if client.system != PIPEWIRE:
        if wished_frames and wished_frames != before:
            log.info(f"JACK sets the block; restart it with `--period {wished_frames}` for that")
        return
    is_chosen = {"PIPEWIRE_LATENCY", "PIPEWIRE_QUANTUM"} & os.environ.keys()
    is_slow = before > _LONGEST_PLAYABLE_FRAMES and not is_chosen
    if frames := wished_frames or PLAYABLE_FRAMES * is_slow:
        client.ask_for_block(frames)
        if client.block_frames != frames:
            log.warning(
                f"PipeWire runs at {client.block_frames} frames and not {frames}; "
                "ask for a power of two, and see that no other program forces its quantum"
            )
        elif before != frames:
            log.info(f"PipeWire's quantum goes from {before} to {frames} frames while this plays")


class JackStream:
    """Its ports are `left` and `right`, or `input_1` and so on."""

    can_recover = reports_dropouts = True  # a server that lives keeps its clients through a stall

    def __init__(
        self,
        device: AudioDevice,
        rate_hz: int,
        block_frames: int | None,
        channels: int,
        callback_address: int,
        data: Record,
    ) -> None:
        client, is_output = jack_client(), device.direction == "output"
        others = jack_ports(device.direction).get(device.name, [])
        if not client or not others:
            raise RtrumpetError(f"cannot open {device}: it has gone or stopped; reconnect it")
        if rate_hz != client.rate_hz:
            raise RtrumpetError(
                f"cannot open {device}: it runs at {client.rate_hz} Hz, so leave out --rate"
            )
        self.device, self.is_closed, self._client, self._data = device, False, client, data
        self._rate_hz, self._first_port = rate_hz, others[0]
        state, channels = client.activate(), min(channels, MOST_CHANNELS)
        names = ["left", "right"] if is_output else [f"input_{n + 1}" for n in range(channels)]
        self._ports = [client.port(x, AUDIO, IS_OUTPUT if is_output else IS_INPUT) for x in names]
        self._shared: Any = state.output if is_output else state.input
        self._shared.ports[: len(names)], self._shared.channels = self._ports, channels
        self._shared.data = address_of(data)
        write_counter(self._shared.count, len(names))
        for port, other in zip(self._ports[:channels], others, strict=False):
            if not client.connect(port, other, is_output):
                log.warning(f"cannot connect to {other}; do it in a patchbay")
        _set_block(client, block_frames)
        write_counter(self._shared.callback, callback_address)

    @property
    def latency_s(self) -> float:
        is_output = self.device.direction == "output"
        return self._client.latency_frames(self._first_port, is_output) / self._rate_hz

    @property
    def is_lost(self) -> bool:
        if self.is_closed or self._client.rate_hz != self._rate_hz:  # which is 0 once it has died
            return True
        return self.device.name not in jack_ports(self.device.direction)

    def close(self) -> None:
        if self.is_closed:
            return
        self.is_closed = True
        write_counter(self._shared.callback, 0)
        if self._client.runs():
            for port in self._ports:
                self._client.disconnect(port)
        elif self._client.is_alive:
            _abandoned.append(self._data)
