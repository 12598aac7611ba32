"""The process that runs a render's effects. Each answer is a result, or a trouble as text."""

import numpy as np

from rtrumpet.effects.chain import Chain
from rtrumpet.effects.effect import RENDER_BLOCK_FRAMES
from rtrumpet.effects.rack import Rack
from rtrumpet.errors import RtrumpetError
from rtrumpet.parallel.child_process import Pipes, pipes_to_parent


def _serve(parent: Pipes) -> None:
    effects, rate_hz = parent.receive()
    try:
        chain = Chain(effects.chain, rate_hz, RENDER_BLOCK_FRAMES)
    except RtrumpetError as error:
        parent.send(str(error))
        return
    rack = Rack(rate_hz, parent.send)
    rack.change(chain, effects.dry, effects.wet, at_once=True)
    parent.send(chain.tail_s)
    while (dry := parent.receive()) is not None:
        parent.send(np.concatenate(list(map(rack.process, dry.reshape(-1, RENDER_BLOCK_FRAMES)))))


if __name__ == "__main__":
    _serve(pipes_to_parent())
