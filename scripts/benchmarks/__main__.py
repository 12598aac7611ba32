#!/usr/bin/env python3
"""rtrumpet and its peers in turn. Run it in the environment, on idle Linux.

Each figure is a median, with the lowest and the highest of its rounds.
"""

import argparse
import multiprocessing
from pathlib import Path

from scripts.benchmarks import beside
from scripts.benchmarks.lag import bench_lag
from scripts.benchmarks.live import SMALL_BLOCK_FRAMES, bench_blocks_served, bench_delay
from scripts.benchmarks.peers import MissingPeerError
from scripts.benchmarks.stages import bench_stages
from scripts.benchmarks.start import bench_start
from scripts.benchmarks.tools import BLOCK_FRAMES
from scripts.benchmarks.voice import (
    bench_callback,
    bench_flood,
    bench_render,
    bench_room,
    bench_voices,
    peers,
)
from scripts.support.jack_rig import jack_server

PARTS = (
    "voices",
    "stages",
    "render",
    "room",
    "callback",
    "flood",
    "blocks",
    "delay",
    "lag",
    "start",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="may repeat")
    parser.add_argument("--phrases", type=Path, help="a folder of dry recordings, for the lag")
    parser.add_argument("--beside", type=Path, help="another version's checkout, as the peer")
    options = parser.parse_args()
    parts = options.only or PARTS
    if options.beside:
        for part in filter(beside.PARTS.__contains__, parts):
            beside.bench_beside(part, options.beside)
        parts = [part for part in parts if part not in beside.PARTS]
    theirs = peers() if {"voices", "stages", "render"} & set(parts) else {}
    if "voices" in parts:
        bench_voices(theirs)
    if "stages" in parts:
        bench_stages(theirs)
    if "render" in parts:
        bench_render(theirs)
    if "room" in parts:
        bench_room()
    for unison in (1, 16) if "callback" in parts else ():
        bench_callback(unison)
    for voices in (1, 4, 16) if "flood" in parts else ():
        bench_flood(voices)
    if "blocks" in parts:
        with jack_server(SMALL_BLOCK_FRAMES, is_synchronous=False):
            # A process keeps to one server, so this gets a process of its own.
            process = multiprocessing.get_context("spawn").Process(target=bench_blocks_served)
            process.start()
            process.join()
    if {"delay", "start"} & set(parts):
        with jack_server(BLOCK_FRAMES, is_synchronous=True):
            if "delay" in parts:
                bench_delay()
            if "start" in parts:
                bench_start(options.beside)
    if "lag" in parts and not options.phrases:
        print("skipped the follower's lag; give --phrases")
    elif "lag" in parts:
        try:
            bench_lag(options.phrases)
        except MissingPeerError as error:
            print(error)


if __name__ == "__main__":
    main()
