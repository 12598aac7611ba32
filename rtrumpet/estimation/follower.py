"""Samples in, steps out. It never looks ahead, and blocks of any size give the same steps."""

import math
from typing import Annotated, Any

from rtrumpet.dsp.pitch import STANDARD_A_HZ
from rtrumpet.estimation.estimator import Imitator, imitate, prepare_imitator
from rtrumpet.estimation.hearing.input_buffer import Intake, completes_hop, prepare_intake
from rtrumpet.estimation.hearing.loudness import Loudness, prepare_loudness, weigh
from rtrumpet.estimation.hearing.note_detector import Ear, hear, prepare_ear
from rtrumpet.estimation.hearing.register import prepare_register
from rtrumpet.estimation.lookup.data_set import ROWS
from rtrumpet.estimation.lookup.index import Knowledge
from rtrumpet.estimation.options import Options, top_hz
from rtrumpet.estimation.refinement.local_synth import give_instrument
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Record, Samples, entry_point

_MOST_PARTS = 2  # a tune and its harmony


class Follower(Record):
    parts: int
    intake: Intake
    ear: Ear
    loudness: Loudness
    imitators: Annotated[list[Imitator], _MOST_PARTS]


def new_follower(preset: Preset, knowledge: Knowledge, options: Options, rate_hz: int) -> Follower:
    follower = Follower.zeroed()
    prepare_intake(follower.intake, rate_hz)
    prepare_ear(follower.ear, options.pitch_range, options.gate_db)
    prepare_loudness(follower.loudness)
    follower.parts = options.parts
    for imitator in follower.imitators[: follower.parts]:
        prepare_imitator(imitator, preset, options.method, options.colour_share, top_hz(rate_hz))
    change_preset(follower, preset, knowledge, options)
    return follower


def change_preset(
    follower: Follower, preset: Preset, knowledge: Knowledge, options: Options
) -> None:
    """What it has learned of the player stays, and so does a note that sounds."""
    tuning_semitones = 12 * math.log2(preset.player.tuning_hz / STANDARD_A_HZ)
    lowest_note = knowledge.data.lowest_note
    for imitator, interval in zip(
        follower.imitators[: follower.parts], (0, options.harmony_semitones), strict=False
    ):
        give_instrument(imitator.loop.twin, preset)
        if imitator.register.lowest_note != lowest_note:
            imitator.grip.row = -ROWS  # out of reach, so the note is fingered anew
        transposition = preset.player.transpose_semitones + (interval or 0)
        prepare_register(
            imitator.register, lowest_note, transposition, options.scale, tuning_semitones
        )


@entry_point(nogil=True)
def follow(follower: Follower, knowledge: Knowledge, samples: Samples, steps: Any) -> int:
    """Write a step for each part of each hop that the samples complete, and count the hops."""
    hops = 0
    for sample in samples:
        if completes_hop(follower.intake, sample):
            hear(follower.ear, follower.intake.hop)
            weigh(follower.loudness, follower.ear)
            for part in range(follower.parts):
                imitate(follower.imitators[part], knowledge, follower.ear, follower.loudness)
                steps[hops * follower.parts + part] = follower.imitators[part].step
            hops += 1
    return hops
