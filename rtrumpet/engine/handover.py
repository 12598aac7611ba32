"""The cross-fade from one section to the other, after a change of preset.

Each new player takes over from an old one. They do so in turns of a few, so that the processor
never has two whole sections to play.
"""

from rtrumpet.dsp.curves import ramp_lanes, smooth_step
from rtrumpet.engine.adjustment import adjust_player
from rtrumpet.engine.player import inherit
from rtrumpet.engine.section import Section
from rtrumpet.engine.state import Engine
from rtrumpet.model.gesture import TICK_FRAMES
from rtrumpet.native.atomic import store_release
from rtrumpet.native.compiler import kernel, linked_logic, subroutine
from rtrumpet.native.lane_arrays import store
from rtrumpet.player.parts import activate_part, keep_past

_FADE_TICKS = 60  # All the turns share these.
_PLAYERS_IN_A_TURN = 4


@subroutine
def settle(engine: Engine) -> None:
    """The section that was in use before may be loaded from now on."""
    store_release(engine.meters.presets_settled, engine.presets_taken)


@subroutine
def _predecessor(new: Section, old: Section, number: int) -> int:
    """It is past the old section's last player if that has no such part."""
    return number // new.unison * old.unison + number % new.unison % old.unison


@linked_logic
def start_turn(engine: Engine, turn: int) -> None:
    new, old = engine.sections[engine.current], engine.sections[1 - engine.current]
    parts, old_count = engine.midi.controls, old.voices * old.unison
    for number in range(old_count):
        player = old.players[number]
        player.is_absent, player.is_fading = player.turn < turn, player.turn == turn
    for number in range(new.voices * new.unison):
        player, before = new.players[number], _predecessor(new, old, number)
        own_turn = old.players[before].turn if before < old_count else 0
        player.is_absent, player.is_fading = own_turn > turn, own_turn == turn
        if player.is_fading:
            adjust_player(new, number, engine.values)
            part, player.seat.lag_ticks = player.seat.part, 0.0  # The past may not have been kept.
            keep_past(parts.each[part], engine.ticks - 1)
            activate_part(parts, part)
            if before < old_count and old.players[before].is_awake:
                inherit(player, old.players[before], parts.each[part].controls.values)


@subroutine
def start_handover(engine: Engine) -> None:
    """The first turn has only one player who sounds, as the change itself takes time too."""
    old, places = engine.sections[1 - engine.current], _PLAYERS_IN_A_TURN - 1
    for number in range(old.voices * old.unison):
        player = old.players[number]
        player.turn = places // _PLAYERS_IN_A_TURN * player.is_awake
        places += player.is_awake
    turns = -(-places // _PLAYERS_IN_A_TURN)
    engine.fading_ticks, engine.turn_ticks = _FADE_TICKS, _FADE_TICKS // turns
    start_turn(engine, 0)


@kernel
def set_fade_gains(engine: Engine) -> None:
    """Before each tick of the cross-fade."""
    passed = (_FADE_TICKS - engine.fading_ticks) % engine.turn_ticks
    step = 1 / (TICK_FRAMES * engine.turn_ticks)
    shares = smooth_step(ramp_lanes(passed / engine.turn_ticks - step, step, 0))
    store(engine.sections[engine.current].fade_gains, 0, shares)
    store(engine.sections[1 - engine.current].fade_gains, 0, 1 - shares)


@kernel
def advance_handover(engine: Engine) -> None:
    """After each such tick. The turn after the last has no players, and so ends all fading."""
    engine.fading_ticks -= 1
    turn, passed = divmod(_FADE_TICKS - engine.fading_ticks, engine.turn_ticks)
    if not passed:
        start_turn(engine, turn)
    if not engine.fading_ticks:
        settle(engine)
