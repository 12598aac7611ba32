"""A prepared preset is loaded into the idle section, and an event then changes over to it."""

import math

from rtrumpet.engine.adjustment import adjust_map, adjust_players
from rtrumpet.engine.handover import settle, start_handover
from rtrumpet.engine.parameters import adjust_room, publish_values
from rtrumpet.engine.section import Section
from rtrumpet.engine.state import Engine
from rtrumpet.midi.map_change import change_map, start_interpreter
from rtrumpet.model.gesture import MODEL_RATE_HZ, MOST_PLAYERS
from rtrumpet.model.voice import prepare_voice
from rtrumpet.native.atomic import load_acquire
from rtrumpet.native.compiler import linked_logic, subroutine
from rtrumpet.native.lane_records import as_numbers
from rtrumpet.native.record_bytes import as_bytes
from rtrumpet.parameters.values import SETTING_ROWS
from rtrumpet.player.habits import prepare_habits
from rtrumpet.player.seating import move_to_listed_place, prepare_seat
from rtrumpet.prepared.record import PreparedPreset

_NO_SEED = -1


@subroutine
def _prepare_player(section: Section, number: int, least_parts: int) -> None:
    player, setup, unison = section.players[number], section.setup, section.unison
    memory = as_bytes(player)
    for place in range(len(memory)):
        memory[place] = 0
    seat, listed_number = player.seat, number // unison % setup.player_count
    listed, own = setup.players[listed_number], setup.values.section
    prepare_seat(seat, number, section.voices, unison)
    if setup.lists_players:
        move_to_listed_place(seat, listed.pan)
    if own.voices == 1 and own.unison == 1:  # A soloist and the harmony stand in the middle.
        seat.place = 0.0
    seat.gain *= math.pow(10.0, listed.level_db / 20)
    seat.instrument = 0 if listed_number < least_parts else listed.instrument
    instrument = section.instruments[seat.instrument]
    prepare_voice(player.voice, instrument.values, instrument.voicing, MODEL_RATE_HZ)
    prepare_habits(player.performer.habits)
    player.performer.embouchure.calibration = instrument.calibration
    player.performer.leads, player.body.tongue, player.seed = number % unison == 0, 1.0, _NO_SEED


@linked_logic
def load_preset(
    engine: Engine, preset: PreparedPreset, controllers: PreparedPreset, least_parts: int
) -> int:
    """For one thread, which need not be the audio thread. A PRESET event must follow.

    The controller map comes from `controllers`. An estimator may ask for `least_parts`, which are
    all played on the first instrument. Returns 0 and does nothing until the last cross-fade has
    ended, or if the preset has no instrument.
    """
    is_settled = load_acquire(engine.meters.presets_settled) == engine.presets_loaded
    if not (is_settled and preset.setup.instrument_count):
        return 0
    section, own = engine.sections[engine.presets_loaded & 1], preset.setup.values.section
    section.setup = preset.setup
    section.setup.map = controllers.setup.map
    section.setup.map_checksum = controllers.setup.map_checksum
    for number in range(preset.setup.instrument_count):
        section.instruments[number] = preset.instruments[number]
    section.voices = max(int(own.voices), least_parts)
    section.unison = min(int(own.unison), MOST_PLAYERS // section.voices)
    section.is_wide, section.awake[0] = False, 0
    for number in range(section.voices * section.unison):
        _prepare_player(section, number, least_parts)
    engine.presets_loaded += 1
    return 1


@subroutine
def take_preset(engine: Engine) -> None:
    """The settings become the new preset's, and the other parameters stay as they are."""
    is_first, engine.current = engine.presets_taken == 0, engine.presets_taken & 1
    section, old = engine.sections[engine.current], engine.sections[1 - engine.current]
    values, engine.presets_taken = engine.meters.values, engine.presets_taken + 1
    for row in range(SETTING_ROWS):
        as_numbers(values)[row] = as_numbers(section.setup.values)[row]
    engine.values, engine.gliding_ticks, engine.meters.parts = values, 0, section.voices
    adjust_map(section, values)
    adjust_room(engine)
    publish_values(engine)
    if is_first:
        adjust_players(section, values)
        start_interpreter(engine.midi, section.setup.map)
        settle(engine)
    else:
        is_another_map = section.setup.map_checksum != old.setup.map_checksum
        change_map(engine.midi, section.setup.map, is_another_map)
        start_handover(engine)
