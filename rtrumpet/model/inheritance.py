"""How a voice takes over a sounding note from another."""

from rtrumpet.dsp.delay import copy_latest
from rtrumpet.dsp.resonators import jump_to_weights
from rtrumpet.model.hand import inherit_hand
from rtrumpet.model.loop import Loop
from rtrumpet.model.mutes import inherit_mutes
from rtrumpet.model.steepening import inherit_wave
from rtrumpet.model.tube import Tube
from rtrumpet.model.voice import Voice
from rtrumpet.native.compiler import kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES


@kernel
def _inherit_air(new: Tube, old: Tube) -> None:
    new.delay_samples, new.old_delay_samples = old.delay_samples, old.old_delay_samples
    new.old_share, new.valve_step = old.old_share, old.valve_step
    # Only what can still come back, as a whole section takes over within one block.
    longest_samples = max(
        new.longest_delay_samples, old.delay_samples.target, old.old_delay_samples
    )
    copy_latest(new.outgoing_pa, old.outgoing_pa, int(longest_samples) + LANES)


@kernel
def _inherit_motion(new: Loop, old: Loop) -> None:
    new.pressure_pa.target, new.steady_flow.output = old.pressure_pa.target, old.steady_flow.output
    new.lips.opening_m, new.lips.velocity_m_per_sample = (
        old.lips.opening_m,
        old.lips.velocity_m_per_sample,
    )
    reflections, old_reflections = new.reflections, old.reflections
    reflections.bell_gain.target, reflections.vent.output = (
        old_reflections.bell_gain.target,
        old_reflections.vent.output,
    )
    reflections.mouthpiece.output = old_reflections.mouthpiece.output
    reflections.bell_first.output = old_reflections.bell_first.output
    reflections.bell_second.output = old_reflections.bell_second.output


@kernel
def _inherit_sound(new: Voice, old: Voice) -> None:
    new.tongue_is_clear, new.colour = old.tongue_is_clear, old.colour
    inherit_hand(new.hand, old.hand)
    inherit_mutes(new.mutes, old.mutes)
    inherit_wave(new.steepening, old.steepening)
    new.radiation.bright_effort.output = old.radiation.bright_effort.output
    new.radiation.loud_effort.output = old.radiation.loud_effort.output
    new.radiation.decimator = old.radiation.decimator
    jump_to_weights(new.radiation.resonators, old.radiation.resonators.first_weights)
    for at in (0, LANES):
        store(new.radiation.resonators.states, at, load(old.radiation.resonators.states, at))


@kernel
def inherit_voice(new: Voice, old: Voice) -> None:
    _inherit_air(new.tube, old.tube)
    _inherit_motion(new.loop, old.loop)
    _inherit_sound(new, old)
