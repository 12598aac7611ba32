"""The real instrument on the real output, with its volume at zero, to see which blocks hold."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rtrumpet.devices.audio.discovery import AudioDevice
from rtrumpet.devices.audio.priority import has_real_time_thread
from rtrumpet.engine.events import Kind
from rtrumpet.errors import RtrumpetError
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.live.trumpet import LiveTrumpet
from rtrumpet.player.controls import Control

BLOCKS_FRAMES = (32, 64, 128, 256, 512, 1024, 2048)
TRIAL_S, HIGHEST_LOAD = 3.0, 0.5
_SETTLING_S = 0.15
_FAINTEST_DB = -60  # so that it is faint even if the volume were to fail
_NOTE = bytes([0x90, 70, 100])


class Trial(NamedTuple):
    block_frames: int
    latency_s: float
    load: float
    dropouts: int
    is_real_time: bool | None

    @property
    def is_safe(self) -> bool:
        return self.dropouts == 0 and self.load < HIGHEST_LOAD


def try_block(output: AudioDevice, block_frames: int | None) -> Trial:
    preset = load_preset("default")
    preset = replace(preset, radiation=replace(preset.radiation, loud_level_db=_FAINTEST_DB))
    with LiveTrumpet(preset, load_controller_map(), output, None, block_frames) as live:
        live.input.send(Kind.CONTROL, Control.FADE, 1.0)
        time.sleep(_SETTLING_S)  # opening a stream may itself cost a dropout
        live.input.send_midi(_NOTE)
        before = live.status()
        time.sleep(TRIAL_S)
        after = live.status()
        if not after.load:
            raise RtrumpetError(f"{output} stopped during the trial; reconnect it")
        dropouts, frames = after.dropouts - before.dropouts, int(live.state.block_frames)
        return Trial(frames, live.latency_s, after.load, dropouts, has_real_time_thread())


def climb(attempt: Callable[[int], Trial], sizes: Sequence[int] = BLOCKS_FRAMES) -> Iterator[Trial]:
    """From the smallest up, until one is safe. Raises only if the device refuses them all."""
    refusals = []
    for frames in sizes:
        try:
            yield (trial := attempt(frames))
        except RtrumpetError as error:
            refusals.append(error)
            continue
        if trial.is_safe:
            return
    if len(refusals) == len(sizes):
        raise refusals[-1]
