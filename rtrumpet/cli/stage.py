"""What the live commands share: opening the output, and the status line."""

import math
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from rtrumpet.cli.instrument import chosen_preset
from rtrumpet.dsp.pitch import note_name
from rtrumpet.errors import log
from rtrumpet.host.audio_outputs import choose_output
from rtrumpet.host.live import LiveTrumpet, Status
from rtrumpet.player.controller_map import ControllerMap

_METER_CELLS = 16


@contextmanager
def open_stage(options: Namespace, mapping: ControllerMap) -> Iterator[LiveTrumpet]:
    preset, output = chosen_preset(options), choose_output(options.device)
    with LiveTrumpet(preset, mapping, output, options.rate, options.block) as live:
        log.info(f"{preset.name}, A = {preset.player.tuning_hz:g} Hz")
        log.info(
            f"audio: {output}, {live.rate_hz} Hz, {live.stage.block_frames} frames, "
            f"latency {1000 * live.latency_s:.1f} ms"
        )
        try:
            yield live
        finally:
            _overwrite_line("")
    log.info(f"stopped; {live.stage.dropouts} dropouts")


def show_status(status: Status, is_manual: bool = False) -> None:
    if is_manual:
        pitch = f"lips {status.lip_frequency_hz:4.0f} Hz"
    else:
        pitch = f"note {'--' if status.note is None else note_name(status.note):3}"
    meter = ("#" * math.ceil(status.effort * _METER_CELLS)).ljust(_METER_CELLS, ".")
    _overwrite_line(f"{pitch}  breath {meter}  load {status.load:5.1%}  dropouts {status.dropouts}")


def _overwrite_line(text: str) -> None:
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{text:{width}.{width}}\r", end="", file=sys.stderr, flush=True)
