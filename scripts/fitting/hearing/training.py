"""The network of the core again, in PyTorch, which finds its weights."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from rtrumpet.estimation.hearing.pitch.candidates import CANDIDATE_CUES, HOP_CUES
from rtrumpet.estimation.hearing.pitch.network import ANSWERS, WIDTH
from scripts.fitting.hearing.examples import Examples
from scripts.fitting.hearing.scenes import HOPS

_EPOCHS, _BATCH, _PIECE_HOPS, _LEARNING_RATE = 13, 32, 200, 6e-3
_SCORED_EVERY = 3  # Neighbouring hops teach nearly the same, so this saves time.
_WRONG_LABELS = 0.003  # This is their likelihood, so that they do not decide.
_ANSWER_WEIGHTS = torch.tensor([1.0, 1.5, 0.5])


class _Network(nn.Module):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.candidate, self.hop = nn.Linear(CANDIDATE_CUES, WIDTH), nn.Linear(HOP_CUES, WIDTH)
        self.summary, self.memory = nn.Linear(WIDTH, WIDTH), nn.GRU(WIDTH, WIDTH, batch_first=True)
        self.context, self.own = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        self.score, self.answers = nn.Linear(WIDTH, 1), nn.Linear(WIDTH, ANSWERS)

    def losses(self, batch: Examples, state: Tensor | None) -> tuple[Tensor, Tensor]:
        """Returns them for the pitch and for each answer, and the state after the last hop."""
        traits = self.candidate(batch.candidate_cues).relu() * batch.is_there[..., None]
        inputs = (self.hop(batch.hop_cues) + self.summary(traits.max(2).values)).relu()
        memory, last = self.memory(inputs, state)
        is_scored = batch.is_right.any(2) & (torch.arange(_PIECE_HOPS) % _SCORED_EVERY == 0)
        hidden = self.own(traits[is_scored]) + self.context(memory[is_scored])[:, None]
        scores = self.score(hidden.relu())[..., 0].masked_fill(~batch.is_there[is_scored], -1e4)
        right = (scores.softmax(1) * batch.is_right[is_scored]).sum(1)
        errors = binary_cross_entropy_with_logits(
            self.answers(memory), batch.answers.nan_to_num(), reduction="none"
        )
        errors = _ANSWER_WEIGHTS * (errors * batch.answers.isfinite()).mean((0, 1))
        return torch.cat([-(right + _WRONG_LABELS).log().mean()[None], errors]), last.detach()


def _weights(network: _Network, scales: dict[str, tuple[Tensor, Tensor]]) -> dict[str, Any]:
    """Each has a row for each input and a last one for the bias, and takes unscaled cues."""
    layers = {
        name: (layer.weight, layer.bias)
        for name, layer in network.named_children()
        if name != "memory"
    }
    layers["input_gates"] = network.memory.weight_ih_l0, network.memory.bias_ih_l0
    layers["memory_gates"] = network.memory.weight_hh_l0, network.memory.bias_hh_l0
    for name, (spread, mean) in scales.items():
        weight, bias = layers[name]
        layers[name] = weight / spread, bias - weight @ (mean / spread)
    return {name: torch.vstack([w.T, b]).detach().numpy() for name, (w, b) in layers.items()}


def train(scenes: list[Examples]) -> dict[str, Any]:
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    some = Examples(*(torch.tensor(np.stack(x)) for x in zip(*scenes[:100], strict=True)))
    scales = {
        "hop": torch.std_mean(some.hop_cues.flatten(0, 1).float(), 0),
        "candidate": torch.std_mean(some.candidate_cues[some.is_there].float(), 0),
    }
    network, batches = _Network(), len(scenes) // _BATCH
    optimiser = torch.optim.AdamW(network.parameters())
    steps = _EPOCHS * batches * HOPS // _PIECE_HOPS
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, steps, pct_start=0.1)
    for epoch in range(_EPOCHS):
        seen = []
        for chosen in torch.randperm(len(scenes))[: batches * _BATCH].reshape(batches, -1):
            columns, state = zip(*(scenes[n] for n in chosen), strict=True), None
            pieces = (torch.from_numpy(np.stack(x)).split(_PIECE_HOPS, 1) for x in columns)
            for *cues, is_there, is_right, answers in zip(*pieces, strict=True):
                hop, own = ((x - m) / s for x, (s, m) in zip(cues, scales.values(), strict=True))
                batch = Examples(hop, own, is_there, is_right, answers.float())
                losses, state = network.losses(batch, state)
                optimiser.zero_grad()
                losses.sum().backward()
                nn.utils.clip_grad_norm_(network.parameters(), 1.0)
                optimiser.step()
                schedule.step()
                seen.append(losses.detach())
        print(f"epoch {epoch + 1}:", torch.stack(seen).nanmean(0).numpy().round(3), flush=True)
    return _weights(network, scales)
