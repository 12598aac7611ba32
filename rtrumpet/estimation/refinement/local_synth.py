"""The estimator's own copy of the model, which plays each step so that it can be analysed.

It is the voice that the listener hears, without its mute and volume and before the step's gain.
Having it here keeps the closed loop free of the sound card's delay and clock.
"""

from dataclasses import replace
from typing import Annotated

from rtrumpet.dsp.curves import mix
from rtrumpet.dsp.resampler import (
    Resampler,
    needs_input,
    prepare_resampler,
    read_sample,
    write_block,
)
from rtrumpet.estimation.hearing.signal import (
    HISTORY_SAMPLES,
    RATE_HZ,
    SignalHistory,
    append_samples,
    prepare_history,
)
from rtrumpet.model.gesture import COLOUR_BANDS, MIX_RATE_HZ, TICK_FRAMES, Body
from rtrumpet.model.loop import Tick
from rtrumpet.model.probe import new_voice
from rtrumpet.model.radiation import Voicing
from rtrumpet.model.voice import Voice, play_tick
from rtrumpet.native.compiler import Floats, Record, entry_point, kernel
from rtrumpet.parameters.values import new_values
from rtrumpet.preset import Preset, setting_numbers
from rtrumpet.tuning.calibration import calibrate
from rtrumpet.tuning.voicing import voicing_for

LOUD_LEVEL_DB = -16.0
_SAMPLES_PER_TICK = TICK_FRAMES * RATE_HZ // MIX_RATE_HZ


class Step(Record):
    """The controls at the end of a hop. They ramp there linearly, or jump as the hop starts."""

    is_jump: bool  # of all but the gain and the colour
    is_attack: bool
    is_sounding: bool
    pitch: float  # the target, as a MIDI note number
    octaves: int  # by which the melody was moved into the range
    breath: float  # the target loudness, 0 to 1
    effort: float  # what the pressure stands for
    body: Body


class LocalSynth(Record):
    body: Body
    voice: Voice
    voicing: Voicing
    tick: Tick
    resampler: Resampler
    resampled: Annotated[Floats, HISTORY_SAMPLES]
    history: SignalHistory


def local_synth_preset(preset: Preset) -> Preset:
    """The preset without a mute and at a fixed volume, as the closed loop would undo both."""
    radiation = replace(preset.radiation, mute="none", loud_level_db=LOUD_LEVEL_DB)
    return replace(preset, radiation=radiation)


def start_local_synth(synth: LocalSynth) -> None:
    """Its voice is left to be prepared."""
    synth.body.tongue = 1.0
    prepare_resampler(synth.resampler, MIX_RATE_HZ, RATE_HZ)
    prepare_history(synth.history)


def prepare_local_synth(synth: LocalSynth, preset: Preset) -> None:
    start_local_synth(synth)
    synth.voicing, synth.body.lip_damping = (
        voicing_for(preset, calibrate(preset)),
        preset.lips.damping,
    )
    synth.voice = new_voice(new_values(setting_numbers(local_synth_preset(preset))), synth.voicing)


@kernel
def play_step(synth: LocalSynth, step: Step, hop_samples: int) -> None:
    body, goal, count = synth.body, step.body, 0
    for ticks_left in range(hop_samples // _SAMPLES_PER_TICK, 0, -1):
        share = 1.0 if step.is_jump else 1 / ticks_left
        body.mouth_pressure_pa = mix(body.mouth_pressure_pa, goal.mouth_pressure_pa, share)
        body.lip_frequency_hz = mix(body.lip_frequency_hz, goal.lip_frequency_hz, share)
        body.tube_length_m = mix(body.tube_length_m, goal.tube_length_m, share)
        body.lip_damping = mix(body.lip_damping, goal.lip_damping, share)
        body.tongue = mix(body.tongue, goal.tongue, share)
        play_tick(synth.voice, synth.voicing, body, synth.tick)
        write_block(synth.resampler, synth.voice.sound, synth.voice.sound)
        while not needs_input(synth.resampler):
            synth.resampled[count] = read_sample(synth.resampler)
            count += 1
    for band in range(COLOUR_BANDS):
        body.colour_db[band] = goal.colour_db[band]
    append_samples(synth.history, synth.resampled[:count])


@entry_point(nogil=True)
def hold_step(synth: LocalSynth, step: Step, samples: int) -> None:
    play_step(synth, step, samples)
