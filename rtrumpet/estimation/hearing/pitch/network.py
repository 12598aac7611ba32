"""A small recurrent network that scores each candidate, and tells the player from the room.

It knows only the past. `scripts/fitting/hearing` trains it.
"""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from rtrumpet.dsp.curves import clamp, mix
from rtrumpet.estimation.hearing.pitch.candidates import MOST_CANDIDATES, Candidates
from rtrumpet.native.compiler import Record, Samples, kernel, subroutine

WEIGHTS_PATH = Path(__file__).with_name("network.npz")
WIDTH, LONGEST_AGE_S = 32, 0.1
# The answers are how likely it is that the player sounds a pitch, how likely that they have done
# so in the last 0.13 s, and the age of their note as a share of the longest.
VOICED, PLAYING, AGE = range(ANSWERS := 3)
with np.load(WEIGHTS_PATH) as _file:
    _CANDIDATE, _HOP, _SUMMARY = _file["candidate"], _file["hop"], _file["summary"]
    _INPUT_GATES, _MEMORY_GATES = _file["input_gates"], _file["memory_gates"]
    _CONTEXT, _OWN, _SCORE, _ANSWERS = (_file[x] for x in ("context", "own", "score", "answers"))


class Network(Record):
    answers: Annotated[Samples, ANSWERS]
    memory: Annotated[Samples, WIDTH]
    traits: Annotated[Samples, MOST_CANDIDATES, WIDTH]
    work: Annotated[Samples, 2, WIDTH]
    gates: Annotated[Samples, 2, 3 * WIDTH]


@kernel
def _layer(weights: Any, inputs: Samples, outputs: Samples) -> None:
    """The last row of the weights is the bias."""
    for column in range(weights.shape[1]):
        outputs[column] = weights[-1, column]
    for row in range(len(weights) - 1):
        value = inputs[row]
        for column in range(weights.shape[1]):
            outputs[column] += value * weights[row, column]


@kernel
def _sigmoid(value: float) -> float:
    return 1 / (1 + math.exp(-clamp(value, -15.0, 15.0)))


@kernel
def _remember(network: Network, inputs: Samples) -> None:
    """One step of a gated recurrent unit (Cho and others 2014)."""
    new, old = network.gates[0], network.gates[1]
    _layer(_INPUT_GATES, inputs, new)
    _layer(_MEMORY_GATES, network.memory, old)
    for n in range(WIDTH):
        reset, kept = _sigmoid(new[n] + old[n]), _sigmoid(new[WIDTH + n] + old[WIDTH + n])
        proposed = 2 * _sigmoid(2 * (new[2 * WIDTH + n] + reset * old[2 * WIDTH + n])) - 1
        network.memory[n] = mix(proposed, network.memory[n], kept)


@subroutine
def run_network(network: Network, candidates: Candidates) -> None:
    """Set the answers, and the score of each candidate. Call it once a hop."""
    first, second = network.work[0], network.work[1]
    for n in range(WIDTH):
        first[n] = 0
    for index in range(candidates.count):
        traits = network.traits[index]
        _layer(_CANDIDATE, candidates.each[index].cues, traits)
        for n in range(WIDTH):
            traits[n] = max(traits[n], 0)
            first[n] = max(first[n], traits[n])
    _layer(_SUMMARY, first, second)
    _layer(_HOP, candidates.cues, first)
    for n in range(WIDTH):
        first[n] = max(first[n] + second[n], 0)
    _remember(network, first)
    _layer(_ANSWERS, network.memory, network.answers)
    for n in range(ANSWERS):
        network.answers[n] = _sigmoid(network.answers[n])
    _layer(_CONTEXT, network.memory, first)
    for index in range(candidates.count):
        _layer(_OWN, network.traits[index], second)
        candidates.each[index].score = 0.0
        for n in range(WIDTH):
            candidates.each[index].score += _SCORE[n, 0] * max(first[n] + second[n], 0)
