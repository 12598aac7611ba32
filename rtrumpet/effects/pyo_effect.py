"""A patch of pyo objects as an effect. Only for the effects' own process, as pyo has globals."""

import ctypes
import threading
from abc import abstractmethod
from collections import defaultdict
from typing import Any, Generic, TypeVar

import numpy as np

from rtrumpet.effects.effect import Effect, Frames
from rtrumpet.errors import RtrumpetError

Options = TypeVar("Options")
_DITHER = 1e-18  # keeps a dying tail out of the slow, denormal numbers
_building = threading.Lock()  # new objects join whichever server was named last
_spare_servers: dict[tuple[int, int], list[Any]] = defaultdict(list)  # pyo allows only 256


def import_pyo() -> Any:
    try:
        import pyo
    except (ImportError, OSError):
        raise RtrumpetError("pyo is missing; run `pip install pyo`") from None
    return pyo


def table_samples(table: Any, channel: int = 0) -> Any:
    """A table's memory, for as long as the table lives.

    By address, as releasing pyo's own buffer after its table corrupts the heap.
    """
    view = np.asarray(table.getBuffer(channel))
    memory: Any = (ctypes.c_byte * view.nbytes).from_address(view.ctypes.data)
    return np.frombuffer(memory, view.dtype)


def _new_server(pyo: Any, rate_hz: int, block_frames: int) -> Any:
    # On Windows even a manual server would start PortAudio, and list its hosts in a file at home.
    pyo.lib.server.pa_get_default_devices_from_host = lambda _host: (-1, -1)
    server = pyo.Server(rate_hz, 2, block_frames, duplex=0, audio="manual", verbosity=0)
    server.deactivateMidi()
    server.setGlobalSeed(1)
    return server.boot().start()


class PyoEffect(Effect, Generic[Options]):
    """Each has a server to itself, so that one can be built while another plays."""

    def __init__(self, options: Options) -> None:
        self.options, self.pyo = options, import_pyo()
        self.gain = 1.0
        self._mix: float = getattr(options, "mix", 1)

    @abstractmethod
    def patch(self, source: Any) -> list[Any]:
        """All the objects, of which the last is the stereo output."""

    def prepare(self, rate_hz: int, block_frames: int) -> None:
        self.rate_hz, self.block_frames = rate_hz, block_frames
        self._dither = np.random.default_rng(0).uniform(-_DITHER, _DITHER, (block_frames, 2))
        self._spares = _spare_servers[rate_hz, block_frames]
        with _building:
            spares = self._spares
            self._server = spares.pop() if spares else _new_server(self.pyo, rate_hz, block_frames)
        self.reset()

    def reset(self) -> None:
        with _building:
            self._server.setServer()
            self._tables = [self.pyo.DataTable(self.block_frames, chnls=2) for _ in range(2)]
            self._inputs, self._outputs = (
                [table_samples(table, channel) for channel in (0, 1)] for table in self._tables
            )
            objects = self.patch(self.pyo.TableScan(self._tables[0]))
            self._objects = [*objects, self.pyo.TableFill(objects[-1], self._tables[1])]

    def run_patch(self, block: Frames) -> Frames:
        self._inputs[0][:], self._inputs[1][:] = (block + self._dither).T
        self._server.process()
        return np.array(self._outputs).T

    def process(self, block: Frames) -> Frames:
        wet = self.run_patch(block) * (self.gain * self._mix)
        return wet if self._mix == 1 else wet + block * (1 - self._mix)

    def __del__(self) -> None:
        if hasattr(self, "_server"):
            self._objects = []
            self._spares.append(self._server)
