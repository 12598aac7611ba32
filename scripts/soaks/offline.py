"""One `Trumpet` that is never reset, played as fast as the machine allows. It has no effects."""

import os
import random

import numpy as np

from rtrumpet import Trumpet, load_preset
from rtrumpet.files.presets.library import list_presets
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.prepared.writer import prepared
from rtrumpet.rendering.trumpet import room_tail_s
from scripts.soaks.ledger import RATE_HZ, SILENT_DB, Ledger, Sound, level_db, reference_cents
from scripts.soaks.music import REFERENCE_ID, REFERENCE_S, Timed, panic, performance, reference

_RELEASE_S, _TAIL_FRAMES = 1.5, RATE_HZ // 10


def soak_offline(chance: random.Random, ledger: Ledger) -> None:
    ids = [entry.id for entry in list_presets()]
    presets = [(x, load_controller_map(x.controller)) for x in map(load_preset, ids)]
    trumpet = Trumpet(REFERENCE_ID, rate_hz=RATE_HZ)
    engine_input = trumpet._input

    def play(messages: Timed, duration_s: float) -> Sound:
        start_s, blocks = trumpet.time_s, []

        def play_until(time_s: float) -> None:
            frames = round((start_s + time_s - trumpet.time_s) * RATE_HZ)
            blocks.append(trumpet.process(max(frames, 0)))

        for time_s, message in messages:
            if message[0] & 0xF0 == 0xC0:
                play_until(time_s)
                while engine_input.is_changing:
                    blocks.append(trumpet.process(64))
                engine_input.change(prepared(*presets[message[1]]), "the next preset")
                ledger.changes += 1
            else:
                trumpet.send_midi(message, start_s + time_s)
        play_until(duration_s)
        return ledger.hear(np.concatenate(blocks))

    rest_s = _RELEASE_S + max(room_tail_s(preset) for preset, _ in presets)
    back = [(0.0, bytes([0xC0, ids.index(REFERENCE_ID)]))]
    while ledger.played_s < ledger.duration_s:
        music = play(performance(chance, ledger.round_s), ledger.round_s + rest_s)
        # A key that is still held may be heard only under another controller map.
        tail = max(music[-_TAIL_FRAMES:], play(back, 0.5)[-_TAIL_FRAMES:], key=level_db)
        if level_db(tail) > SILENT_DB:
            ledger.stuck(tail)
        play(panic(), 0.3)
        ledger.end_round(reference_cents(play(reference(), REFERENCE_S + 0.2)), os.getpid())
