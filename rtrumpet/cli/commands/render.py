"""`rtrumpet render`"""

import unicodedata
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import cast

from rtrumpet.cli.batch import each_input
from rtrumpet.cli.edits import edited_gestures, edited_midi
from rtrumpet.cli.instrument import chosen_parameters, chosen_preset, chosen_tuning, file_rate_hz
from rtrumpet.cli.outputs import check_is_no_input, effect_files
from rtrumpet.cli.progress import progress
from rtrumpet.effects.hosting.offline import LONGEST_TAIL_S, with_effects
from rtrumpet.effects.settings import EffectsSettings
from rtrumpet.errors import RtrumpetError, log, printable
from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import Performance, TimedMidi
from rtrumpet.files.presets.loading import load_controller_map, load_instrument, load_preset
from rtrumpet.files.sound.audio_file import write_audio
from rtrumpet.native.compiler import Samples
from rtrumpet.preset import Preset
from rtrumpet.rendering.playing import play_blocks, sound_duration_s
from rtrumpet.rendering.saved_midi import song_tracks, storable
from rtrumpet.rendering.song import SongPlayer
from rtrumpet.rendering.take import Choices, play_take
from rtrumpet.rendering.trumpet import Trumpet
from rtrumpet.scores.parts.arrangement import Request
from rtrumpet.scores.parts.report import part_list
from rtrumpet.scores.parts.survey import Part
from rtrumpet.scores.reading import read_music


def write_sound(
    path: Path, dry: Iterable[Samples], effects: EffectsSettings, rate_hz: int, duration_s: float
) -> None:
    """In stereo, with the effects and their tails."""
    check_is_no_input(path, effect_files(effects))
    frames = 0
    with progress(path.name, duration_s) as show:

        def shown() -> Iterator[Samples]:
            nonlocal frames
            for block in with_effects(dry, effects, rate_hz):
                frames += len(block)
                show(frames / rate_hz)
                yield block

        write_audio(path, shown(), rate_hz, duration_s + LONGEST_TAIL_S)
    log.info(f"wrote {path} ({frames / rate_hz:.1f} s)")


def write_performance(
    path: Path,
    performance: Performance,
    preset: Preset,
    rate_hz: int,
    controller_map: str | None = "default",
) -> None:
    trumpet = Trumpet(preset, rate_hz=rate_hz, controller_map=controller_map)
    duration_s = sound_duration_s(performance, preset)
    dry = play_blocks(trumpet, performance, duration_s)
    write_sound(path, dry, preset.effects, rate_hz, duration_s)


def _write_take(
    source: Path, output: Path, take: Performance, options: Namespace, rate_hz: int
) -> None:
    def adjust(preset: Preset) -> Preset:
        check_is_no_input(output, effect_files(preset.effects))
        return chosen_preset(options, preset)

    chosen = None if options.preset is None else load_preset(options.preset)
    if chosen:
        log.info(f"{source}: --preset takes the place of the presets that the take holds")
    choices = Choices(chosen, options.map, adjust, chosen_parameters(options))
    sound = play_take(source, take, choices, rate_hz)
    write_sound(output, sound, EffectsSettings(), rate_hz, take.duration_s)


def _played_midi_path(output: Path, inputs: list[Path]) -> Path:
    """Beside the sound, and never in the place of an input."""
    try:
        check_is_no_input(path := output.with_suffix(".mid"), inputs)
    except RtrumpetError:
        check_is_no_input(path := output.with_name(f"{output.stem}-played.mid"), inputs)
    return path


def _write_played_midi(output: Path, tracks: list[Iterable[TimedMidi]], inputs: list[Path]) -> None:
    write_midi(path := _played_midi_path(output, inputs), *map(storable, tracks))
    log.info(f"wrote {path}")


def _stem_path(output: Path, part: Part) -> Path:
    """Only the letters of a part's name, their marks and its digits go into that of a file."""
    name = unicodedata.normalize("NFC", (part.name or part.instrument or "").replace("♭", "b"))
    words = "".join(x if unicodedata.category(x)[0] in "LMN" else " " for x in name).split()
    return output.with_stem(
        "-".join([output.stem, f"{part.number:02}", *words])[: len(output.stem) + 40]
    )


def _one_instrument(name: str) -> Preset:
    if (preset := load_preset(name)).section.players:
        raise RtrumpetError(f"{preset.name} is a section; give --instrument one of its instruments")
    return preset


def _request(options: Namespace, tuning: bytes | None) -> Request:
    """`--track` takes a part's name too."""
    without_voices = Namespace(**vars(options) | {"voices": None})
    return Request(
        preset=None if options.preset is None else load_preset(options.preset),
        voices=options.voices,
        parts=[*options.part, *([options.track] if isinstance(options.track, str) else [])],
        is_picked=bool(options.track or options.channel),
        controller_map=options.map,
        keeps_parts_apart=options.stems,
        tuning=tuning,
        adjust=lambda preset: chosen_preset(without_voices, preset),
        parameters=chosen_parameters(options),
        instruments=[(part, _one_instrument(name)) for part, name in options.instrument],
    )


def _write_song(
    source: Path, output: Path, player: SongPlayer, options: Namespace, rate_hz: int
) -> None:
    for part, sound in player.stems_and_mix() if options.stems else [(None, player.mix())]:
        path = _stem_path(output, part) if part else output
        check_is_no_input(path, options.inputs)
        write_sound(path, sound, player.effects, rate_hz, player.duration_s)
    if count := player.phrased_notes:
        log.info(f"{source}: phrased {count} notes without breath; --phrasing 0 plays them plain")
    player.warn_of_losses()
    if options.gestures:
        _write_played_midi(output, song_tracks(player), options.inputs)


def _read(source: Path, options: Namespace) -> Performance:
    track = None if isinstance(options.track, str) else options.track
    return read_music(source, track, options.channel, options.swing, options.voices is None)


def _list_parts(options: Namespace) -> int:
    status = 0
    for source in options.inputs:
        try:
            if not (song := _read(source, options).song):
                raise RtrumpetError(f"{source} is one performance, and has no parts to list")
            heading = [f"{source}:"] * (len(options.inputs) > 1)
            print(*map(printable, [*heading, *part_list(song)]), sep="\n")
        except RtrumpetError as error:
            log.error(error)
            status = 1
    return status


def run(options: Namespace) -> int:
    if options.list:
        return _list_parts(options)
    # A bad option is reported once, and not for each input.
    chosen_preset(options)
    load_controller_map(options.map or "default")
    rate_hz, request = file_rate_hz(options), _request(options, chosen_tuning(options))

    def convert(source: Path, output: Path) -> None:
        check_is_no_input(output, options.inputs)
        performance = _read(source, options)
        if performance.is_gestures:
            stored = load_instrument(source, performance.instrument, options.preset, options.mute)
            preset = chosen_preset(options, stored)
            performance = edited_gestures(source, performance, preset, options)
            write_performance(output, performance, preset, rate_hz, options.map)
        elif (performance := edited_midi(source, performance, options)).song:
            player = SongPlayer(source, performance, request, rate_hz)
            _write_song(source, output, player, options, rate_hz)
        else:
            _write_take(source, output, performance, options, rate_hz)
            if options.gestures:
                events = cast(Iterable[TimedMidi], performance.events)
                _write_played_midi(output, [events], options.inputs)

    return each_input(options, options.output, convert)
