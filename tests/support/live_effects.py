"""A driver that plays the audio thread for the live effects, and waits for them at will."""

import time

import numpy as np

from rtrumpet.effects.effect import BLOCK_FRAMES
from rtrumpet.effects.hosting.sends import Send, fit_latency, mix_send
from rtrumpet.native.compiler import Record, kernel

PATIENCE_S = 60


class CallbackState(Record):
    before: float
    send: Send


@kernel
def serve(state, dry, stereo):
    fit_latency(state.send, len(dry))
    for frame in range(len(dry)):
        sample = np.float64(dry[frame])
        stereo[frame, 0], stereo[frame, 1] = mix_send(state.send, sample, sample)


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
            wait_for(lambda: send.sent[0] - send.returned[0] < BLOCK_FRAMES)
    return stereo


def settle(live, effects):
    live.change(effects)
    assert live.wait(PATIENCE_S)
