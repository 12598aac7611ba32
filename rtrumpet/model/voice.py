"""One instrument: a gesture sets up its loop for a tick, and the loop is heard through the bell."""

import math
from typing import Annotated

from rtrumpet.dsp.curves import clamp, mix, ramp_to
from rtrumpet.dsp.delay import clear_rows, write
from rtrumpet.dsp.equaliser import clear_equaliser
from rtrumpet.dsp.filters import pole_coefficient
from rtrumpet.dsp.noise import Noise, fill_with_noise, seed
from rtrumpet.dsp.resonators import clear_resonators, jump_to_weights
from rtrumpet.model.colour import Colour, apply_colour, jump_to_gain, prepare_colour
from rtrumpet.model.gesture import (
    LIP_DAMPING_RANGE,
    LIP_FREQUENCY_RANGE_HZ,
    MOUTH_PRESSURE_RANGE_PA,
    TICK_FRAMES,
    TICK_SAMPLES,
    TONGUE_RANGE,
    TUBE_LENGTH_RANGE_M,
    Body,
)
from rtrumpet.model.hand import Hand, apply_hand, clear_hand, jump_to_hand, prepare_hand, size_hand
from rtrumpet.model.lips import prepare_lips, release_tongue, set_embouchure
from rtrumpet.model.loop import Loop, Tick, run_loop
from rtrumpet.model.mutes import (
    Mutes,
    apply_mute,
    apply_plunger,
    clear_mutes,
    jump_to_mutes,
    size_mutes,
)
from rtrumpet.model.radiation import (
    STEADY_FLOW_HZ,
    Radiation,
    Voicing,
    adjust_radiation,
    prepare_radiation,
    radiate,
    select_filters,
)
from rtrumpet.model.steepening import (
    Steepening,
    clear_steepening,
    jump_to_steepness,
    set_narrow_share,
    steepen,
)
from rtrumpet.model.tube import (
    Tube,
    clear_tube,
    jump_to_length,
    prepare_tube,
    read_echo,
    set_absorption,
    set_length,
)
from rtrumpet.native.compiler import Record, Samples, kernel, linked_logic
from rtrumpet.native.lane_arrays import store
from rtrumpet.parameters.values import Values

# A tongue in place also stills the lips and drains the tube, so that a note has an end.
_TONGUE_LIP_DAMPING = 0.3
_TONGUE_ABSORPTION = 0.6
_HALF_VALVE_ABSORPTION = 0.75  # little comes back through a half-open port
_RUNAWAY_PA = 1e9


class Voice(Record):
    sound: Annotated[Samples, TICK_FRAMES]  # the latest tick
    tongue_is_clear: bool
    # The latest gesture.
    ticks_left: int  # until it is reached
    share: float  # of the way there that the latest tick goes
    is_attack: bool
    pressure_pa: float
    length_m: float
    absorption: float
    noise: Noise
    loop: Loop
    hand: Hand
    mutes: Mutes
    colour: Colour
    steepening: Steepening
    tube: Tube
    radiation: Radiation


@linked_logic
def adjust_voice(voice: Voice, values: Values, voicing: Voicing, rate_hz: float) -> None:
    """Take up the instant parameters. The voice may be sounding."""
    radiation, brassiness = values.radiation, values.plugin.brassiness / 100
    mix_rate_hz = rate_hz * TICK_FRAMES / TICK_SAMPLES
    adjust_radiation(voice.radiation, values, voicing, mix_rate_hz)
    narrow_share = brassiness * radiation.brassiness * values.tube.narrow_share
    set_narrow_share(voice.steepening, narrow_share, rate_hz)
    size_mutes(voice.mutes, int(values.tube.shape), radiation.bell_diameter_cm, mix_rate_hz)
    size_hand(voice.hand, radiation.bell_diameter_cm, mix_rate_hz)
    voice.loop.noise_amount = values.lips.noise


@linked_logic
def prepare_voice(voice: Voice, values: Values, voicing: Voicing, rate_hz: float) -> None:
    """Take up all the parameters. The air in the tube stays as it is."""
    prepare_lips(voice.loop.lips, values, rate_hz)
    prepare_tube(voice.tube, voice.loop.reflections, values, rate_hz)
    mix_rate_hz = rate_hz * TICK_FRAMES / TICK_SAMPLES
    prepare_radiation(voice.radiation, values, voicing, mix_rate_hz)
    prepare_hand(voice.hand, mix_rate_hz)
    prepare_colour(voice.colour, mix_rate_hz)
    seed(voice.noise, int(values.player.seed), 0)
    steady_flow_hz = STEADY_FLOW_HZ * voicing.frequency_scale
    voice.loop.steady_flow.coefficient = pole_coefficient(steady_flow_hz, rate_hz)
    adjust_voice(voice, values, voicing, rate_hz)


@kernel
def set_up_loop(voice: Voice, body: Body, ticks: int) -> float:
    """The lips' and the tube's part of a gesture. Returns log2 of the lips' frequency."""
    loop, tongue = voice.loop, clamp(body.tongue, *TONGUE_RANGE)
    mouth_pressure_pa = clamp(body.mouth_pressure_pa, *MOUTH_PRESSURE_RANGE_PA)
    lip_frequency_hz = clamp(body.lip_frequency_hz, *LIP_FREQUENCY_RANGE_HZ)
    damping = clamp(body.lip_damping, *LIP_DAMPING_RANGE) + _TONGUE_LIP_DAMPING * tongue
    voice.absorption = max(_TONGUE_ABSORPTION * tongue, _HALF_VALVE_ABSORPTION * body.half_valve)
    voice.ticks_left, voice.pressure_pa = ticks, mouth_pressure_pa * (1 - tongue)
    voice.length_m = clamp(body.tube_length_m, *TUBE_LENGTH_RANGE_M)
    voice.is_attack = tongue < 0.5 and not voice.tongue_is_clear
    voice.tongue_is_clear, lip_octaves = tongue < 0.5, math.log2(lip_frequency_hz)

    set_embouchure(loop.lips, lip_frequency_hz, lip_octaves, damping)
    if voice.is_attack:
        release_tongue(loop.lips, mouth_pressure_pa)
    return lip_octaves


@kernel
def apply_gesture(voice: Voice, voicing: Voicing, body: Body, ticks: int) -> None:
    """The pressure, the tube and the tone take so many ticks to reach it. The rest is at once."""
    taut_octaves = set_up_loop(voice, body, ticks) + body.slack_cents / 1200
    select_filters(voice.radiation, voicing, taut_octaves, voice.pressure_pa, ticks)
    if voice.is_attack:  # Through a low note's filter, the first pulse of a high one would click.
        jump_to_weights(voice.radiation.resonators, voice.radiation.resonators.wanted_weights)


@kernel
def start_tick(voice: Voice, tick: Tick) -> None:
    """Give the loop its input. A gesture must be applied first, unless the last has ticks left."""
    loop, voice.share = voice.loop, 1 / voice.ticks_left
    voice.ticks_left -= 1
    pressure_pa = mix(loop.pressure_pa.target, voice.pressure_pa, voice.share)
    ramp_to(loop.pressure_pa, pressure_pa, TICK_SAMPLES)
    set_length(voice.tube, voice.length_m, voice.share, voice.is_attack)
    set_absorption(voice.tube, loop.reflections, voice.absorption)
    read_echo(voice.tube, tick.echo_pa)
    fill_with_noise(voice.noise, tick.noise)


@kernel
def silence(voice: Voice) -> None:
    loop = voice.loop
    loop.lips.opening_m = loop.lips.velocity_m_per_sample = loop.steady_flow.output = 0.0
    clear_tube(voice.tube, loop.reflections)
    clear_steepening(voice.steepening)
    clear_rows(voice.radiation.decimator.history)
    clear_resonators(voice.radiation.resonators)
    clear_mutes(voice.mutes)
    clear_hand(voice.hand)
    clear_equaliser(voice.colour.equaliser)
    store(voice.sound, 0, 0.0)


@kernel
def resume_voice(voice: Voice, body: Body) -> None:
    """After skipped ticks, jump the tube, mutes and gain to the gesture instead of ramping."""
    voice.tongue_is_clear, length_m = False, clamp(body.tube_length_m, *TUBE_LENGTH_RANGE_M)
    jump_to_length(voice.tube, length_m)
    jump_to_steepness(voice.steepening, length_m)
    jump_to_mutes(voice.mutes, body.mute, body.plunger)
    jump_to_hand(voice.hand, body.hand)
    jump_to_gain(voice.colour, body.gain_db)


@kernel
def write_outgoing_wave(voice: Voice, tick: Tick) -> bool:
    """Write the tick into the tube. Returns False if the loop has blown up or gone NaN."""
    write(voice.tube.outgoing_pa, tick.outgoing_pa)
    return bool(abs(tick.wave_pa[TICK_SAMPLES - 1] + voice.loop.lips.opening_m) < _RUNAWAY_PA)


@kernel
def radiate_tick(voice: Voice, body: Body, tick: Tick) -> None:
    is_stable, sound = write_outgoing_wave(voice, tick), voice.sound
    steepen(voice.steepening, voice.length_m, tick.wave_pa)
    store(sound, 0, radiate(voice.radiation, tick, body.air_pa, voice.share))
    apply_hand(voice.hand, body.hand, sound)
    apply_mute(voice.mutes, body.mute, body.plunger, sound)
    apply_plunger(voice.mutes, body.plunger, sound)
    apply_colour(voice.colour, body, sound)
    if not (is_stable and math.isfinite(sound[TICK_FRAMES - 1])):
        silence(voice)


@kernel
def play_tick(voice: Voice, voicing: Voicing, body: Body, tick: Tick) -> None:
    """Fill `voice.sound` with the next samples."""
    apply_gesture(voice, voicing, body, 1)
    start_tick(voice, tick)
    run_loop(voice.loop, tick)
    radiate_tick(voice, body, tick)
