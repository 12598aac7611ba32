"""How a section's players and its map table follow the values of the parameters."""

import math

from rtrumpet.dsp.noise import seed
from rtrumpet.engine.player import Player
from rtrumpet.engine.section import Section
from rtrumpet.midi.bindings import LONGEST_GLIDE_S
from rtrumpet.midi.map_table import NONE, TARGET_COUNT
from rtrumpet.model.gesture import MODEL_RATE_HZ
from rtrumpet.model.voice import adjust_voice
from rtrumpet.native.compiler import linked_logic, subroutine
from rtrumpet.native.lane_records import as_numbers
from rtrumpet.parameters.values import (
    DEFAULTS,
    IS_INSTANT,
    SETTING_ROWS,
    Values,
    allowed_value,
    row_of,
    rows_of,
)
from rtrumpet.player.instruments import SHARED_GROUPS, TUBE_GROUPS
from rtrumpet.player.performer import adjust_performer
from rtrumpet.player.seating import adjust_seat
from rtrumpet.player.tonguing import rest_tongue
from rtrumpet.tuning.instrument import VALVE_SETS, Instrument, played_note_count

BREATH_ROW = row_of("technique.breath")  # The rows of the other techniques follow it.
_GLIDE_ROW, _LEVEL_ROW = row_of("technique.glide"), row_of("radiation.loud_level_db")
_VIBRATO_ROW = row_of("player.vibrato_hz")
_IS_SHARED, _IS_OF_THE_TUBE = rows_of(*SHARED_GROUPS), rows_of(*TUBE_GROUPS)
_VIBRATO_SPREAD = 0.1  # of its rate
_ENTRY_SHARE = 0.5  # The voices of a chord start within this share of the timing spread.
_SEED_STRIDE, _SEEDS = 7919, 1_000_001


@subroutine
def technique_position(row: int, value: float) -> float:
    """Where a controller would stand, from 0 to 1, to give a technique this value."""
    return math.sqrt(value / 1000 / LONGEST_GLIDE_S) if row == _GLIDE_ROW else value / 100


@subroutine
def _own_values(section: Section, instrument: Instrument, values: Values) -> Values:
    """One instrument's values, by the rule in `player/instruments.py`, until the next call."""
    section.own_values = values
    result, shared = as_numbers(section.own_values), as_numbers(values)
    own, first = as_numbers(instrument.values), as_numbers(section.instruments[0].values)
    for row in range(SETTING_ROWS):
        if _IS_SHARED[row] or _IS_OF_THE_TUBE[row]:
            applies = IS_INSTANT[row] and (_IS_SHARED[row] or instrument.has_first_tube)
            result[row] = shared[row] if applies and shared[row] != first[row] else own[row]
    level_db = own[_LEVEL_ROW] + shared[_LEVEL_ROW] - first[_LEVEL_ROW]
    result[_LEVEL_ROW] = allowed_value(_LEVEL_ROW, level_db)
    return section.own_values


@subroutine
def _seed_player(player: Player, number: int) -> None:
    """A player who sleeps skips the noise of all the ticks since the start."""
    player.seed, player.asleep_since = number, 0
    seed(player.voice.noise, number, 0)
    seed(player.performer.unsteadiness.noise, number, 1)
    seed(player.seat.noise, number, 2)


@linked_logic
def adjust_player(section: Section, number: int, values: Values) -> None:
    player = section.players[number]
    seat, instrument = player.seat, section.instruments[player.seat.instrument]
    own = _own_values(section, instrument, values)
    vibrato_hz = own.player.vibrato_hz * (1 + _VIBRATO_SPREAD * seat.vibrato_offset)
    own.player.vibrato_hz = allowed_value(_VIBRATO_ROW, vibrato_hz)
    adjust_seat(seat, own)
    adjust_voice(player.voice, own, instrument.voicing, MODEL_RATE_HZ)
    player.voice.ticks_left = 0  # Its next gesture is due at once.
    adjust_performer(player.performer, own, instrument)
    spread_s = min(own.player.attack_variety, 1.0) * own.section.timing_spread_ms / 1000
    player.performer.habits.latest_entry_s = _ENTRY_SHARE * spread_s * (seat.part > 0)
    player.voice.radiation.other_share = own.section.timbre_spread * seat.timbre_offset
    section.is_wide |= seat.angle != 0
    own_seed = (int(own.player.seed) + number * _SEED_STRIDE) % _SEEDS
    if own_seed != player.seed:
        _seed_player(player, own_seed)
    if not player.is_awake:
        seat.lag_ticks = seat.wanted_lag_ticks
        rest_tongue(player.performer.tongue, player.performer.habits)


@subroutine
def adjust_players(section: Section, values: Values) -> None:
    for number in range(section.voices * section.unison):
        adjust_player(section, number, values)


@subroutine
def _adjust_part(section: Section, part: int, values: Values) -> None:
    setup, instrument = (
        section.setup,
        section.instruments[section.players[part * section.unison].seat.instrument],
    )
    own, table = _own_values(section, instrument, values), instrument.calibration
    played, listed = setup.map.instruments[part], setup.players[part % setup.player_count]
    played.mute = int(own.plugin.mute - 1 if own.plugin.mute else own.radiation.mute)
    played.glide_s, played.lip_damping = own.player.glide_ms / 1000, own.lips.damping
    shift = int(own.player.transpose_semitones + own.plugin.transposition_semitones)
    played.lowest_key = table.lowest_note - shift
    played.highest_key = played.lowest_key + played_note_count(instrument, own) - 1
    played.lowest_usual_key = played.lowest_key + table.pedal_notes
    played.highest_usual_key = played.highest_key
    if listed.lowest_note != NONE:
        played.lowest_usual_key = listed.lowest_note - shift
    if listed.highest_note != NONE:
        played.highest_usual_key = listed.highest_note - shift
    played.channel, played.is_solo = listed.channel - 1, listed.channel > 0
    for other in range(section.voices):
        is_shared = setup.players[other % setup.player_count].channel == listed.channel
        played.is_solo &= other == part or not is_shared
    if part == 0 or (part < setup.map.voices and played.lowest_key < setup.map.lowest_key):
        setup.map.lowest_key = played.lowest_key


@linked_logic
def adjust_map(section: Section, values: Values) -> None:
    """MIDI plays the preset's own voices. The section may have more parts, for an estimator."""
    table, first = section.setup.map, section.instruments[0]
    table.voices = 1 if table.is_manual else int(values.section.voices)
    table.parts, table.is_mixed = section.voices, section.setup.lists_players and table.voices > 1
    table.slackest_lips_hz = table.manual_lips_hz[0] or values.player.slackest_lips_hz
    table.tightest_lips_hz = table.manual_lips_hz[1] or values.player.tightest_lips_hz
    table.open_tube_m = first.calibration.open_tube_m
    table.just_intonation = values.section.just_intonation
    table.tuning_semitones = values.plugin.tuning_cents / 100
    table.dynamic = int(values.plugin.dynamics or NONE)
    for valves in range(VALVE_SETS):
        table.valve_semitones[valves] = first.valve_semitones[valves]
    for target in range(TARGET_COUNT):
        row = BREATH_ROW + 1 + target
        value = as_numbers(values)[row]
        is_held = value != DEFAULTS[row]
        table.held_positions[target] = technique_position(row, value) if is_held else NONE
    for part in range(section.voices):
        _adjust_part(section, part, values)
    table.mute = table.instruments[0].mute
