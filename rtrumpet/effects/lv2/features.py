"""What a host offers an LV2 plug-in: numbers for URIs, the block size, and a worker."""

import ctypes
from ctypes import CFUNCTYPE, addressof, c_char_p, c_int, c_uint32, c_void_p
from typing import Any

from rtrumpet.effects.lv2.lilv import CORE

EXTENSIONS = "http://lv2plug.in/ns/ext/"
_FEATURES_WITHOUT_DATA = [
    f"{EXTENSIONS}buf-size#boundedBlockLength",
    *(f"{CORE}{name}" for name in ("inPlaceBroken", "hardRTCapable", "isLive")),
]
_OF_FIXED_BLOCKS = [f"{EXTENSIONS}buf-size#{kind}BlockLength" for kind in ("fixed", "powerOf2")]
_Map = CFUNCTYPE(c_uint32, c_void_p, c_char_p)
_Unmap = CFUNCTYPE(c_void_p, c_void_p, c_uint32)
_Message = CFUNCTYPE(c_int, c_void_p, c_uint32, c_void_p)
_Work = CFUNCTYPE(c_int, c_void_p, _Message, c_void_p, c_uint32, c_void_p)
_EndRun = CFUNCTYPE(c_int, c_void_p)


class _Option(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("context", "subject", "key", "size", "type")),
        ("value", c_void_p),
    )


class _Worker(ctypes.Structure):
    _fields_ = (("work", _Work), ("work_response", _Message), ("end_run", _EndRun))


def _collector(messages: list[bytes]) -> Any:
    def collect(_handle: int, size: int, data: int) -> int:
        messages.append(ctypes.string_at(data, size))
        return 0

    return _Message(collect)


class Features:
    """For one instance, which it must outlive. `scheduler` is a C function, for no worker."""

    def __init__(
        self, rate_hz: int, block_frames: int, is_fixed: bool = True, scheduler: int = 0
    ) -> None:
        self.rate_hz, self.block_frames = rate_hz, block_frames
        self.calls = 0  # of Python, by the plug-in
        self._kept: list[Any] = []
        self._jobs, self._responses = list[bytes](), list[bytes]()
        self._respond = _collector(self._responses)
        numbers, texts = dict[bytes, int](), dict[int, Any]()

        def number(uri: bytes) -> int:
            self.calls += 1
            if uri not in numbers:
                numbers[uri] = len(numbers) + 1
                texts[numbers[uri]] = ctypes.create_string_buffer(uri)
            return numbers[uri]

        def option(key: str, kind: str, value: Any) -> _Option:
            return _Option(0, 0, self.urid(key), 4, self.urid(f"atom#{kind}"), self._keep(value))

        self._number = number
        lengths = {
            "min": block_frames if is_fixed else 1,
            "max": block_frames,
            "nominal": block_frames,
        }
        options = [
            option(f"buf-size#{kind}BlockLength", "Int", ctypes.c_int32(frames))
            for kind, frames in lengths.items()
        ] + [option("parameters#sampleRate", "Float", ctypes.c_float(rate_hz))]
        unmap = _Unmap(lambda _, urid: addressof(texts[urid]) if urid in texts else None)
        offers = dict.fromkeys(_FEATURES_WITHOUT_DATA + _OF_FIXED_BLOCKS * is_fixed, 0) | {
            f"{EXTENSIONS}urid#map": self._service(_Map(lambda _, uri: number(uri))),
            f"{EXTENSIONS}urid#unmap": self._service(unmap),
            f"{EXTENSIONS}worker#schedule": self._service(scheduler or _collector(self._jobs)),
            f"{EXTENSIONS}options#options": self._keep((_Option * (len(options) + 1))(*options)),
        }
        self.uris = list(offers)
        features = [
            self._pointers(self._keep(ctypes.create_string_buffer(uri.encode())), data)
            for uri, data in offers.items()
        ]
        self.address = self._pointers(*features, 0)

    def urid(self, extension_name: str) -> int:
        return self._number(f"{EXTENSIONS}{extension_name}".encode())

    def _keep(self, value: Any) -> int:
        self._kept.append(value)
        return addressof(value)

    def _pointers(self, *addresses: int | None) -> int:
        return self._keep((c_void_p * len(addresses))(*addresses))

    def _service(self, function: Any) -> int:
        """A handle, which ours do not need, and a function."""
        self._kept.append(function)
        return self._pointers(0, ctypes.cast(function, c_void_p).value)

    def finish_run(self, worker_address: int, handle: int) -> None:
        """Do the work that the plug-in has asked for at once, so that a render is repeatable."""
        worker = _Worker.from_address(worker_address)
        self.calls += len(self._jobs)
        while self._jobs:
            job = self._jobs.pop(0)
            worker.work(handle, self._respond, None, len(job), job)
        while self._responses and worker.work_response:
            response = self._responses.pop(0)
            worker.work_response(handle, len(response), response)
        if worker.end_run:
            worker.end_run(handle)
