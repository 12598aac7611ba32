"""`rtrumpet follow`"""

from argparse import Namespace
from pathlib import Path

from rtrumpet.cli.commands.render import write_sound
from rtrumpet.cli.follow_options import convert_each, listening_options, warning_of_zeros
from rtrumpet.cli.instrument import chosen_preset, file_rate_hz
from rtrumpet.errors import RtrumpetError
from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.estimation.lookup.index import new_lookup
from rtrumpet.files.sound.audio_file import Recording
from rtrumpet.rendering.follow import follow_blocks
from rtrumpet.rendering.steps import OctaveReporter
from rtrumpet.rendering.trumpet import TAIL_S, room_tail_s

_LIVE_OPTIONS = ("input", "device", "block", "midi_out")


def _follow_files(options: Namespace) -> int:
    preset = chosen_preset(options)
    listening = listening_options(options)
    rate_hz = file_rate_hz(options)

    def convert(recording: Recording, output: Path) -> None:
        samples = warning_of_zeros(recording.path, recording.blocks())
        reporter = OctaveReporter(str(recording.path), HOP_S, listening.octaves)
        blocks = follow_blocks(
            samples,
            recording.rate_hz,
            preset,
            new_lookup(preset),
            listening,
            rate_hz,
            reporter.hear,
        )
        duration_s = recording.duration_s + TAIL_S + room_tail_s(preset)
        write_sound(output, blocks, preset.effects, rate_hz, duration_s)

    return convert_each(options, convert)


def run(options: Namespace) -> int:
    if not options.inputs:
        if options.output is not None:
            raise RtrumpetError(
                "-o is for following files; name some, or leave it out to play live"
            )
        from rtrumpet.cli.live.follow import follow_live

        return follow_live(options)
    if options.output is None:
        raise RtrumpetError("following files needs a place for the result; add -o OUT")
    for name in _LIVE_OPTIONS:
        if getattr(options, name) is not None:
            cure = "use `rtrumpet resynth --gestures mid`" if name == "midi_out" else "leave it out"
            raise RtrumpetError(
                f"--{name.replace('_', '-')} is for playing live; with files, {cure}"
            )
    return _follow_files(options)
