"""Where the time of a section goes: each stage of a tick by itself, on sixteen sounding players."""

import time
from typing import Any

import numpy as np

from rtrumpet.engine.section import play_section
from rtrumpet.model.gesture import MODEL_RATE_HZ, MOST_PLAYERS, TICK_SAMPLES
from rtrumpet.model.loop import load_lane, run_loop_lanes, store_lane
from rtrumpet.model.radiation import radiate
from rtrumpet.model.steepening import steepen
from rtrumpet.model.voice import apply_gesture, start_tick
from rtrumpet.native.compiler import as_table, kernel
from rtrumpet.native.lane_arrays import store
from rtrumpet.player.performer import listen, perform
from scripts.benchmarks.peers import Player
from scripts.benchmarks.tools import ratios, spread
from scripts.benchmarks.voice import SHORT_ROUNDS, holding, nanoseconds
from scripts.support.jack_rig import RATE_HZ

_STAGES = (
    "whole",
    "a gesture on every tick",
    "echo and noise",
    "lips and tube",
    "brassiness",
    "bell",
)
_TICKS = 300


@kernel
def _repeat(engines: Any, stage: int) -> None:
    engine = engines[0]
    section, parts, lanes = engine.sections[0], engine.midi.controls, engine.lanes
    for now in range(_TICKS):
        if stage == 0:
            play_section(section, parts, now, lanes, engine.mix, 2)
        for lane in range(MOST_PLAYERS):
            player, tick = section.players[lane], lanes.ticks[lane]
            controls = parts.each[lane].controls
            if stage == 1:
                listen(player.performer, controls.values[:])
                perform(player.performer, controls, controls.values[:], player.body)
                apply_gesture(player.voice, section.instruments[0].voicing, player.body, 1)
            elif stage == 2:
                player.voice.ticks_left = 1
                start_tick(player.voice, tick)
            elif stage == 3:
                store_lane(lanes, lane, player.voice.loop)
                load_lane(lanes, lane, player.voice.loop)
            elif stage == 4:
                steepen(player.voice.steepening, player.body.tube_length_m, tick.wave_pa)
            elif stage == 5:
                store(player.voice.sound, 0, radiate(player.voice.radiation, tick, 0.0, 1.0))
        if stage == 3:
            run_loop_lanes(lanes, MOST_PLAYERS, section.players[0].voice.loop)


def bench_stages(theirs: dict[str, Player]) -> None:
    engines = as_table((trumpet := holding(MOST_PLAYERS, MOST_PLAYERS))._engine)
    sounding, frames = (
        engines.view(np.uint8).copy(),
        _TICKS * TICK_SAMPLES * RATE_HZ / MODEL_RATE_HZ,
    )
    times: dict[str, list[float]] = {name: [] for name in (*_STAGES, *theirs)}
    for _ in range(SHORT_ROUNDS):
        for stage, name in enumerate(_STAGES):
            engines.view(np.uint8)[:] = sounding
            trumpet.process(64)
            began_s = time.perf_counter()
            _repeat(engines, stage)
            times[name].append(1e9 * (time.perf_counter() - began_s) / frames / MOST_PLAYERS)
        for name, play in theirs.items():
            times[name].append(nanoseconds(play))
    for name in _STAGES:
        beside = (
            f"; {ratios(times[name][1:], times['Faust'][1:])} x Faust" if "Faust" in theirs else ""
        )
        print(f"{name}, ns a frame for each player: {spread(times[name][1:], 1)}{beside}")
