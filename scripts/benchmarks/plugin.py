#!/usr/bin/env python3
"""The plug-in in pedalboard, beside the engine: `python -m scripts.benchmarks.plugin BUNDLE`."""

import resource
import sys
import time
from pathlib import Path

import pedalboard

from rtrumpet import Trumpet
from scripts.benchmarks.tools import ROUNDS, ratios, spread

_RATE_HZ, _BLOCK_FRAMES, _DURATION_S, _INSTANCES = 48_000, 512, 30, 32


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def main(bundle: str) -> None:
    plugins, loads_s, before_mb = [], [], _resident_mb()
    for _ in range(_INSTANCES):
        began_s = time.perf_counter()
        plugins.append(pedalboard.load_plugin(bundle))
        loads_s.append(time.perf_counter() - began_s)
    print(f"load, s: {spread(loads_s, 3)}")
    print(f"an instance, MB: {(_resident_mb() - before_mb) / _INSTANCES:.1f}")
    for name, messages in {"a note": [bytes([0x90, 67, 100])], "asleep": []}.items():
        ours_s, engine_s, trumpet = [], [], Trumpet()
        for _ in range(3 * ROUNDS):
            plugins[0].reset()
            timed, began_s = [(message, 0.0) for message in messages], time.thread_time()
            plugins[0](timed, _DURATION_S, _RATE_HZ, buffer_size=_BLOCK_FRAMES, reset=False)
            ours_s.append(time.thread_time() - began_s)
            trumpet.reset()
            for message in messages:
                trumpet.send_midi(message)
            began_s = time.thread_time()
            trumpet.process_stereo(_DURATION_S * _RATE_HZ)
            engine_s.append(time.thread_time() - began_s)
        shares = [100 * x / _DURATION_S for x in ours_s]
        print(f"{name}: {spread(shares, 2)} % of a core, {ratios(ours_s, engine_s)} of the engine")


if __name__ == "__main__":
    main(sys.argv[1])
