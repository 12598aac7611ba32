"""What `follow` and `resynth` share: their options, and going through files."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from rtrumpet.cli.batch import each_input
from rtrumpet.cli.outputs import check_is_no_input
from rtrumpet.dsp.pitch import NOTE_NAME_PATTERN, hz_note, note_name, note_number
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.estimation import METHODS_BY_NAME
from rtrumpet.estimation.hearing.input_buffer import check_input_rate
from rtrumpet.estimation.options import Options
from rtrumpet.files.sound.audio_file import Recording
from rtrumpet.native.compiler import Samples
from rtrumpet.parameters.scales import key_and_scale

_USUAL = Options()


def _pitch(text: str) -> float:
    if re.fullmatch(f"{NOTE_NAME_PATTERN}[0-9]", text.capitalize()):
        return note_number(text.capitalize())
    is_hertz = re.fullmatch(r"[1-9][0-9]{0,5}(\.[0-9]+)?", text)
    return float(hz_note(np.array(float(text)))) if is_hertz else np.nan


def _pitch_range(text: str) -> tuple[float, float]:
    ends = [_pitch(end.strip()) for end in re.split("[-:,]", text)]
    lowest, highest = _USUAL.pitch_range
    if len(ends) != 2 or not (ends[0] < ends[1] and ends[0] < highest and ends[1] > lowest):
        raise RtrumpetError(
            f"--range is {text!r}; give a low and a high note from {note_name(int(lowest))} to "
            f"{note_name(int(highest))}, as in E3:C6 or 160:1050"
        )
    return max(ends[0], lowest), min(ends[1], highest)


def listening_options(options: Namespace) -> Options:
    scale = getattr(options, "scale", None)
    return Options(
        _USUAL.method if options.method is None else METHODS_BY_NAME[options.method],
        _USUAL.colour_share if options.colour is None else options.colour / 100,
        _USUAL.gate_db if options.gate is None else options.gate,
        _USUAL.pitch_range if options.range is None else _pitch_range(options.range),
        _USUAL.scale if scale is None else key_and_scale(scale),
        getattr(options, "harmony", None),
        getattr(options, "analyser", _USUAL.analyser),
        (getattr(options, "drive", None) or 0) / 100,
        (getattr(options, "motion", None) or 0) / 100,
        None if getattr(options, "octave", None) in (None, "auto") else int(options.octave),
    )


def warning_of_zeros(path: Path, blocks: Iterable[Samples]) -> Iterator[Samples]:
    has_signal = False
    for block in blocks:
        has_signal = has_signal or bool(block.any())
        yield block
    if not has_signal:
        log.warning(f"{path} is all zeros, so the result is silent; check the file and --channel")


def convert_each(options: Namespace, convert: Callable[[Recording, Path], None]) -> int:
    def open_and_convert(source: Path, output: Path) -> None:
        check_is_no_input(output, options.inputs)
        recording = Recording(source, options.channel)
        check_input_rate(recording.rate_hz, str(source))
        convert(recording, output)

    return each_input(options, options.output, open_and_convert)
