"""A driver that plays the audio thread for the live effects, and waits for them at will."""

import time

import numpy as np
from listening import RATE

from rtrumpet.effects.direct.rack import DirectRack, run_direct
from rtrumpet.effects.effect import DIRECT_BLOCK_FRAMES, live_block_frames
from rtrumpet.effects.hosting.sends import Send, fit_latency, mix_send
from rtrumpet.native.compiler import Record, kernel

PATIENCE_S = 60


class CallbackState(Record):
    before: float
    send: Send
    direct: DirectRack


@kernel
def serve(state, dry, stereo):
    fit_latency(state.send, len(dry))
    for frame in range(len(dry)):
        at, rack = frame % DIRECT_BLOCK_FRAMES, state.direct
        if at == 0:
            count = min(len(dry) - frame, DIRECT_BLOCK_FRAMES)
            for n in range(count):
                rack.dry[n, 0] = rack.dry[n, 1] = dry[frame + n]
            run_direct(rack, count)
        sample = np.float64(dry[frame])
        stereo[frame, 0], stereo[frame, 1] = mix_send(state.send, sample, sample, rack.returns[at])


def wait_for(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.0005)


def drive(live, dry, is_patient=True, frames=400):
    stereo, send = np.empty((len(dry), 2), "f4"), live.state.send
    for start in range(0, len(dry), frames):
        serve(live.state, dry[start : start + frames], stereo[start : start + frames])
        if is_patient:
            wait_for(lambda: send.sent[0] - send.returned[0] < live_block_frames(RATE))
    return stereo


def settle(live, effects):
    live.change(effects)
    assert live.wait(PATIENCE_S)
