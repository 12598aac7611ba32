"""The room by itself, played from Python, for its tests and its evaluation."""

from typing import Any

import numpy as np

from rtrumpet.model.gesture import MIX_RATE_HZ, TICK_FRAMES
from rtrumpet.native.compiler import Floats, Samples, as_table, entry_point
from rtrumpet.room.kinds import KIND_NAMES
from rtrumpet.room.room import SENDS, Mix, Room, aim_sends, ringing_s, run_room, set_room

SHAPES = ("trumpet", "trombone", "horn", "tuba")


@entry_point(nogil=False)
def _set(rooms: Any, kind: int, size: float, distance: float, amount: float, dry: float) -> None:
    set_room(rooms[0], kind, size, distance, amount, dry)


@entry_point(nogil=False)
def _aim(gains: Floats, pan: float, shape: int) -> None:
    aim_sends(gains, pan, shape)


@entry_point(nogil=False)
def run_ticks(rooms: Any, mixes: Any, first_tick: int) -> None:
    for tick in range(len(mixes)):
        run_room(rooms[0], mixes[tick], first_tick + tick)


def seated(sound: Any, shape: str = "trumpet", pan: float = 0.0) -> Samples:
    """The rows of a mix, as the engine fills them for one player."""
    gains = np.zeros(2 + SENDS)
    gains[:2] = np.cos(pan * np.pi / 4), np.sin(pan * np.pi / 4)
    _aim(gains[2:], float(pan), SHAPES.index(shape))
    return np.outer(gains.astype(np.float32), np.asarray(sound, np.float32))


def as_mixes(rows: Samples) -> Any:
    mixes = Mix.table(rows.shape[1] // TICK_FRAMES)
    mixes.rows = rows.reshape(len(rows), -1, TICK_FRAMES).swapaxes(0, 1)
    return mixes


class Rig:
    def __init__(self, kind: str = "none", **settings: float) -> None:
        self.room, self.now = Room.zeroed(), 0
        self.set(kind, **settings)

    def set(
        self, kind: str, size: float = 1, distance: float = 0.5, amount: float = 1, dry: float = 1
    ) -> None:
        values = map(float, (size, distance, amount, dry))
        _set(as_table(self.room), KIND_NAMES.index(kind), *values)

    def play(self, rows: Samples) -> Floats:
        """Mid and side, for rows that last a whole number of ticks."""
        run_ticks(as_table(self.room), mixes := as_mixes(rows), self.now)
        self.now += len(mixes)
        return np.array(mixes.rows[:, :2].swapaxes(0, 1).reshape(2, -1), float)


def impulse_response(
    kind: str, shape: str = "trumpet", pan: float = 0.0, **settings: float
) -> Floats:
    """The room's own mid and side, without the direct sound."""
    length_s = ringing_s(KIND_NAMES.index(kind), settings.get("size", 1))
    impulse = np.zeros(round(length_s * MIX_RATE_HZ / TICK_FRAMES) * TICK_FRAMES)
    impulse[0] = 1
    return Rig(kind, dry=0, **settings).play(seated(impulse, shape, pan))
