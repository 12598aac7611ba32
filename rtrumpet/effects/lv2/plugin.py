"""An LV2 plug-in as an effect."""

import ctypes
import math
import threading
from ctypes import CFUNCTYPE, c_char_p, c_uint32, c_void_p
from typing import Any

import numpy as np

from rtrumpet.effects.effect import DIRECT_BLOCK_FRAMES, Effect, Frames
from rtrumpet.effects.lv2.features import EXTENSIONS, Features
from rtrumpet.effects.lv2.lilv import Plugin, Port
from rtrumpet.effects.lv2.options import check_controls, controls_in
from rtrumpet.errors import RtrumpetError

MOST_ATOM_PORTS = 8  # in a direct chain
_ATOM_BYTES = 1 << 17
_ATOM_HEADER_BYTES = 8
_Step = CFUNCTYPE(None, c_void_p)
# LV2 forbids starting or ending two instances at once. A finaliser may come while this is held.
_starting_or_ending = threading.RLock()


class _Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", c_void_p),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)),
        ("activate", _Step),
        ("run", CFUNCTYPE(None, c_void_p, c_uint32)),
        ("deactivate", _Step),
        ("cleanup", _Step),
        ("extension_data", CFUNCTYPE(c_void_p, c_char_p)),
    )


def _is_main_audio(port: Port) -> bool:
    return port.kind == "audio" and not port.is_side_chain


def _buffer_for(port: Port, block_frames: int) -> Frames:
    size = max(_ATOM_BYTES if port.kind == "atom" else 4 * block_frames, port.least_bytes)
    return np.zeros(math.ceil(size / 4), "f4")


class _Instance:
    def __init__(
        self, plugin: Plugin, ports: list[Port], controls: dict[str, float], features: Features
    ) -> None:
        self._plugin, self.features = plugin, features
        rate_hz, size = features.rate_hz, features.block_frames
        has_strange_port = any(x.kind == "other" and not x.is_optional for x in ports)
        if has_strange_port or plugin.needs_more_than(features.uris):
            raise RtrumpetError("the LV2 plug-in needs more than this host offers; use another")
        address = plugin.lilv.lilv_plugin_instantiate(plugin.pointer, rate_hz, features.address)
        if not address:
            raise RtrumpetError("the LV2 plug-in does not start; install it again")
        # lilv's own calls on an instance are inline, so the library does not hold them.
        descriptor, self.handle = (ctypes.c_size_t * 2).from_address(address)
        self._calls, self._address = _Descriptor.from_address(descriptor), address
        self.run_address = ctypes.cast(self._calls.run, c_void_p).value or 0
        extension = self._calls.extension_data
        self._worker = extension and extension(f"{EXTENSIONS}worker#interface".encode())
        self._buffers = [_buffer_for(port, size) for port in ports]
        self.inputs, self.outputs, self.atoms = list[Frames](), list[Frames](), list[Any]()
        no_events = _ATOM_HEADER_BYTES, features.urid("atom#Sequence")
        for index, (port, buffer) in enumerate(zip(ports, self._buffers, strict=True)):
            if _is_main_audio(port):
                (self.inputs if port.is_input else self.outputs).append(buffer[:size])
            elif port.kind in ("control", "cv"):
                buffer[:] = np.clip(controls.get(port.symbol, port.default), port.low, port.high)
            elif port.kind == "atom":
                free_room = buffer.nbytes - _ATOM_HEADER_BYTES, features.urid("atom#Chunk")
                self.atoms.append((buffer.view("u4"), no_events if port.is_input else free_room))
            place = None if port.kind == "other" else buffer.ctypes.data
            self._calls.connect_port(self.handle, index, place)
        if self._calls.activate:
            self._calls.activate(self.handle)

    def run(self, block: Frames) -> list[Frames]:
        """Side chains, and inputs after the second, stay silent."""
        channels = block.T if len(self.inputs) > 1 else [block.mean(axis=1)]
        for buffer, channel in zip(self.inputs, channels, strict=False):
            buffer[: len(block)] = channel
        for atom, header in self.atoms:
            atom[:2] = header
        self._calls.run(self.handle, len(block))
        if self._worker:
            self.features.finish_run(self._worker, self.handle)
        return [output[: len(block)] for output in self.outputs[:2]]

    def __del__(self) -> None:
        if hasattr(self, "_address"):
            with _starting_or_ending:
                if self._calls.deactivate:
                    self._calls.deactivate(self.handle)
                self._plugin.lilv.lilv_instance_free(self._address)


class Lv2(Effect):
    tail_s = math.inf

    def __init__(self, options: dict[str, Any]) -> None:
        self._uri, self._controls = options["uri"], controls_in(options)
        self._plugin = Plugin(self._uri)
        check_controls(self._controls, self._plugin.ports())

    def prepare(self, rate_hz: int, block_frames: int) -> None:
        ports = list(self._plugin.ports(rate_hz))
        directions = [port.is_input for port in ports if _is_main_audio(port)]
        if len(set(directions)) < 2:
            raise RtrumpetError(f"{self._uri} lacks an audio input or output; name an effect")
        self._count = 2 if directions.count(False) == 1 else 1  # a mono one for each side
        self._ports, self._format = ports, (rate_hz, block_frames)
        self.reset()

    def _new_features(self) -> Features:
        return Features(*self._format)

    def reset(self) -> None:
        # Anew, as many plug-ins keep their tails when they are activated again.
        with _starting_or_ending:
            self.instances = [
                _Instance(self._plugin, self._ports, self._controls, self._new_features())
                for _ in range(self._count)
            ]

    def process(self, block: Frames) -> Frames:
        pairs = zip(self.instances, np.hsplit(block, self._count), strict=True)
        return np.array([side for instance, part in pairs for side in instance.run(part)]).T


class DirectLv2(Lv2):
    """Prepared for the audio thread, whose blocks have any length."""

    def __init__(self, options: dict[str, Any], rate_hz: int, scheduler: int = 0) -> None:
        super().__init__(options)
        self._scheduler = scheduler
        atom_ports = sum(port.kind == "atom" for port in self._plugin.ports())
        if not self._plugin.is_hard_real_time or atom_ports > MOST_ATOM_PORTS:
            raise RtrumpetError(f"{self._uri} is not fit for hard real time; take out `direct`")
        self.prepare(rate_hz, DIRECT_BLOCK_FRAMES)

    def _new_features(self) -> Features:
        return Features(*self._format, is_fixed=False, scheduler=self._scheduler)
