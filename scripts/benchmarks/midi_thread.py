#!/usr/bin/env python3
"""How long a message waits for the Python thread that reads MIDI on macOS and Windows.

The thread, the session and the panel are the real ones. A stand-in for the driver knows when each
message arrived, and the wait ends when the message is in the engine's queue.
"""

import itertools
import os
import tempfile
import time
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

from rtrumpet.cli.arguments import build_parser
from rtrumpet.cli.live.startup import open_session, serve
from rtrumpet.devices.midi import inputs
from rtrumpet.service.session import Session
from scripts.benchmarks.service import PORTS, busy_service
from scripts.benchmarks.tools import BLOCK_FRAMES
from scripts.support.jack_rig import jack_server

_MESSAGES, _GAP_S = 6000, 0.0053  # about the pace of a wind controller's breath
_EDIT_S = 6.0  # This is long enough for each tuning to end, and for its preset to be loaded.


class _Controller:
    """It is both the port that the thread reads, and the receiver that passes its messages on."""

    def __init__(self, session: Session) -> None:
        self._input, self.waits_s = session.audio.live.input, list[float]()
        self._began_s = self._input.now_s() + 0.1
        self.disconnect, self.mark_ports_read = self._input.disconnect, self._input.mark_ports_read

    def _wait_s(self) -> float:
        return self._input.now_s() - self._began_s - _GAP_S * len(self.waits_s)

    def receive(self) -> tuple[bytes, float] | None:
        message = bytes([0xB0, 2, 60 + len(self.waits_s) % 20])
        return (message, _GAP_S) if self._wait_s() >= 0 else None

    def send_midi(self, message: bytes, time_s: float, sender: str) -> None:
        self._input.send_midi(message, time_s, sender)
        self.waits_s.append(self._wait_s())


def _waits_ms(session: Session) -> Any:
    controller = _Controller(session)
    system: Any = SimpleNamespace(
        name="stand-in",
        input_names=lambda: ["stand-in"],
        open_input=lambda _name: controller,
        close=lambda _client: None,
        offers_virtual_input=False,
        has_exclusive_ports=False,
    )
    # Only on Linux does the thread raise its priority.
    with mock.patch.object(inputs, "_NICENESS", 0), inputs.MidiInputs(system, lambda: controller):
        time.sleep(_MESSAGES * _GAP_S)
    return 1000 * np.array(controller.waits_s)


def main() -> None:
    # No cache has the tuning of a random damping.
    dampings = (np.random.default_rng().uniform(0.024, 0.026) for _ in itertools.count())
    edits = (("/rtrumpet/parameter/lips/damping", damping) for damping in dampings)
    options = build_parser().parse_args(["play", f"--block={BLOCK_FRAMES}", *PORTS])
    with tempfile.TemporaryDirectory() as config, ExitStack() as stack:
        os.environ["RTRUMPET_CONFIG"] = config
        stack.enter_context(jack_server(BLOCK_FRAMES, is_synchronous=True))
        serve(stack, options, session := open_session(stack, options))
        session.send_midi(bytes([0x90, 70, 100]), "stand-in")
        for name in ("idle", "with the panel and tuning"):
            with nullcontext() if name == "idle" else busy_service(edits, _EDIT_S):
                middle, high, worst = np.percentile(_waits_ms(session), [50, 99, 100])
            print(f"{name}, ms: median {middle:.2f}, 99th percentile {high:.2f}, worst {worst:.1f}")
        print(f"presets that were tuned: {session.audio.live.input.meters.presets_settled[0] - 1}")


if __name__ == "__main__":
    main()
