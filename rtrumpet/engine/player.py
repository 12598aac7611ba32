"""One player with an instrument, and how it takes over a sounding note from another."""

from rtrumpet.dsp.curves import Ramp
from rtrumpet.model.gesture import Body
from rtrumpet.model.hand import inherit_hand
from rtrumpet.model.loop import Loop
from rtrumpet.model.mutes import inherit_mutes
from rtrumpet.model.steepening import inherit_wave
from rtrumpet.model.tube import Tube
from rtrumpet.model.voice import Voice
from rtrumpet.native.compiler import Floats, Record, kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES
from rtrumpet.player.controls import Control
from rtrumpet.player.embouchure import start_note
from rtrumpet.player.performer import Performer
from rtrumpet.player.seating import Seat


class Player(Record):
    is_awake: bool
    quiet_ticks: int
    asleep_since: int  # a tick
    volume: Ramp
    seat: Seat
    body: Body
    performer: Performer
    voice: Voice


@kernel
def _inherit_air(new: Tube, old: Tube) -> None:
    new.delay_samples, new.old_delay_samples = old.delay_samples, old.old_delay_samples
    new.old_share, new.valve_step = old.old_share, old.valve_step
    new.outgoing_pa.position = old.outgoing_pa.position
    for index in range(0, len(old.outgoing_pa.history), LANES):
        store(new.outgoing_pa.history, index, load(old.outgoing_pa.history, index))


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
    store(new.radiation.resonators.real, 0, load(old.radiation.resonators.real, 0))
    store(new.radiation.resonators.imaginary, 0, load(old.radiation.resonators.imaginary, 0))


@kernel
def _inherit_playing(new: Performer, old: Performer, controls: Floats) -> None:
    new.effort, new.bend_semitones = old.effort, old.bend_semitones
    new.is_keyed, new.attack, new.breathing = old.is_keyed, old.attack, old.breathing
    new.stopping = old.stopping
    rip_step, lip_ratio = new.techniques.rip_step, new.techniques.lip_ratio
    new.tongue, new.techniques = old.tongue, old.techniques
    new.techniques.rip_step, new.techniques.lip_ratio = rip_step, lip_ratio
    new.unsteadiness.lip_tremor = old.unsteadiness.lip_tremor
    new.unsteadiness.breath_tremor = old.unsteadiness.breath_tremor
    start_note(new.embouchure, controls[Control.NOTE])
    new.embouchure.note_age_s = old.embouchure.note_age_s
    new.embouchure.vibrato_phase = old.embouchure.vibrato_phase


@kernel
def inherit(new: Player, old: Player, controls: Floats) -> None:
    """The two then start in phase, so a cross-fade between them has no dip."""
    new.is_awake, new.quiet_ticks, new.volume.target = True, old.quiet_ticks, old.volume.target
    _inherit_air(new.voice.tube, old.voice.tube)
    _inherit_motion(new.voice.loop, old.voice.loop)
    _inherit_sound(new.voice, old.voice)
    _inherit_playing(new.performer, old.performer, controls)
