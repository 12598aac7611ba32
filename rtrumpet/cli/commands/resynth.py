"""`rtrumpet resynth`"""

import tempfile
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from rtrumpet.analysis.spectrogram import Sound
from rtrumpet.cli.commands.render import write_performance
from rtrumpet.cli.follow_options import convert_each, listening_options, warning_of_zeros
from rtrumpet.cli.instrument import chosen_preset, file_rate_hz, stored_choices
from rtrumpet.cli.outputs import check_is_no_input
from rtrumpet.cli.progress import progress
from rtrumpet.errors import log
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.lookup.index import new_lookup
from rtrumpet.estimation.refinement.local_synth import Step
from rtrumpet.estimation.resynthesis import resynthesise
from rtrumpet.files.gestures.formats import rounded, write_gestures
from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.output import cannot_write, prepare_output_path
from rtrumpet.files.performance import Performance
from rtrumpet.files.picture_file import picture
from rtrumpet.files.sound.audio_file import Recording
from rtrumpet.model.gesture import Gesture
from rtrumpet.rendering.microphone_take import resynthesis_take
from rtrumpet.rendering.steps import OctaveReporter, as_gestures
from rtrumpet.rendering.steps_picture import draw

_TABLE_STEPS = 4096


class _StoredSteps:
    """Steps on disk, as each kind of output goes through them all."""

    def __init__(
        self, file: IO[bytes], tables: Iterable[Any], title: str, duration_s: float
    ) -> None:
        self._file, count = file, 0
        with progress(title, duration_s) as show:
            for table in tables:
                file.write(table.tobytes())
                show((count := count + len(table)) * FRAME_S)
        self.duration_s = round(1000 * (count - 1) * FRAME_S) / 1000

    def tables(self) -> Iterator[Any]:
        self._file.seek(0)
        while data := self._file.read(_TABLE_STEPS * Step.dtype.itemsize):
            yield np.frombuffer(data, Step.dtype).view(np.recarray)

    def gestures(self) -> Iterator[Gesture]:
        return map(rounded, as_gestures(self.tables(), FRAME_S))


def _write_picture(
    path: Path, recording: Recording, result: Recording, steps: _StoredSteps
) -> None:
    original, resynthesis = (Sound(sound.blocks(), sound.rate_hz) for sound in (recording, result))
    with picture(path, recording.path.name) as figure:
        draw(figure, original, resynthesis, steps.tables(), steps.duration_s)


def run(options: Namespace) -> int:
    preset = chosen_preset(options)
    listening = listening_options(options)
    choices = stored_choices(options)
    rate_hz = file_rate_hz(options)
    kinds = [*dict.fromkeys(options.gestures), *["png"] * options.picture]

    def write_all(recording: Recording, steps: _StoredSteps, output: Path) -> None:
        reporter = OctaveReporter(str(recording.path), FRAME_S, listening.octaves)
        for table in steps.tables():
            reporter.hear(table)
        performance = Performance(steps.gestures(), steps.duration_s, is_gestures=True)
        write_performance(output, performance, preset, rate_hz)
        for path in (output.with_suffix(f".{kind}") for kind in kinds):
            if path.suffix == ".png":
                _write_picture(path, recording, Recording(output), steps)
            elif path.suffix == ".mid":
                write_midi(
                    path, resynthesis_take(steps.tables(), preset, options.preset or "default")
                )
            else:
                write_gestures(path, steps.gestures(), choices)
            log.info(f"wrote {path}")

    def convert(recording: Recording, output: Path) -> None:
        for kind in kinds:
            check_is_no_input(output.with_suffix(f".{kind}"), options.inputs)
        first, second = warning_of_zeros(recording.path, recording.blocks()), recording.blocks()
        tables = resynthesise(
            first, second, recording.rate_hz, preset, new_lookup(preset), listening
        )
        prepare_output_path(output)
        try:
            # Beside the result, as the system's temporary folder may be small, or in memory.
            with tempfile.TemporaryFile(dir=output.parent) as file:
                write_all(
                    recording,
                    _StoredSteps(file, tables, recording.path.name, recording.duration_s),
                    output,
                )
        except OSError as error:
            raise cannot_write(output, error) from None

    return convert_each(options, convert)
