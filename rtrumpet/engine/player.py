"""One player with an instrument, and how it takes over a sounding note from another."""

from rtrumpet.dsp.curves import Ramp
from rtrumpet.model.gesture import Body
from rtrumpet.model.inheritance import inherit_voice
from rtrumpet.model.voice import Voice
from rtrumpet.native.compiler import Floats, Record, kernel
from rtrumpet.player.controls import Control
from rtrumpet.player.embouchure import start_note
from rtrumpet.player.performer import Performer
from rtrumpet.player.seating import Seat, jump_to_gains


class Player(Record):
    is_awake: bool
    # In a change of preset, an old player leaves in its turn, and a new one comes in.
    turn: int
    is_absent: bool
    is_fading: bool
    quiet_ticks: int
    asleep_since: int  # a tick
    wanted_volume: float
    seed: int
    volume: Ramp
    seat: Seat
    body: Body
    performer: Performer
    voice: Voice


@kernel
def _inherit_playing(new: Performer, old: Performer, controls: Floats) -> None:
    new.effort, new.bend_semitones = old.effort, old.bend_semitones
    new.is_keyed, new.attack, new.breathing = old.is_keyed, old.attack, old.breathing
    new.stopping, new.air_share = old.stopping, old.air_share
    new.tongue, new.techniques, new.inflection = old.tongue, old.techniques, old.inflection
    new.unsteadiness.lip_tremor = old.unsteadiness.lip_tremor
    new.unsteadiness.breath_tremor = old.unsteadiness.breath_tremor
    start_note(new.embouchure, controls[Control.NOTE])
    new.embouchure.note_age_s = old.embouchure.note_age_s
    new.embouchure.vibrato_phase = old.embouchure.vibrato_phase


@kernel
def inherit(new: Player, old: Player, controls: Floats) -> None:
    """The two then start in phase, so a cross-fade between them has no dip."""
    new.is_awake, new.quiet_ticks, new.volume.target = True, old.quiet_ticks, old.volume.target
    jump_to_gains(new.seat)
    inherit_voice(new.voice, old.voice)
    _inherit_playing(new.performer, old.performer, controls)
