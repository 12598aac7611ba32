"""`rtrumpet render`"""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from rtrumpet.cli.instrument import chosen_preset
from rtrumpet.dsp.compiler import Samples
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.audio_file import AUDIO_SUFFIXES, write_audio
from rtrumpet.files.performance import Performance
from rtrumpet.host.engine import DEFAULT_RATE_HZ
from rtrumpet.host.offline import TAIL_S, play_blocks, read_performance
from rtrumpet.host.trumpet import Trumpet

_OTHER_AUDIO_SUFFIXES = (".mp3", ".ogg", ".aif", ".aiff", ".m4a", ".opus")


def output_paths(inputs: list[Path], output: str) -> list[Path]:
    """One for each input, all different."""
    place = Path(output)
    suffix = "" if place.is_dir() or output.endswith(("/", "\\")) else place.suffix.lower()
    if suffix in _OTHER_AUDIO_SUFFIXES:
        raise RtrumpetError(f"cannot write {suffix} files; use .wav or .flac")
    if suffix in AUDIO_SUFFIXES:
        if len(inputs) > 1:
            raise RtrumpetError(f"{len(inputs)} inputs cannot all go to {place}; give -o a folder")
        return [place]
    if place.is_file():
        raise RtrumpetError(f"{place} is a file; give -o a folder, or a .wav or .flac name")
    stems: dict[str, str] = {}  # by their folded case, which some disks ignore
    for path in inputs:
        stem, copy = path.stem, 1
        while stem.casefold() in stems:
            copy += 1
            stem = f"{path.stem}-{copy}"
        stems[stem.casefold()] = stem
    return [place / f"{stem}.wav" for stem in stems.values()]


def new_trumpet(options: Namespace, controller_map: str = "default") -> Trumpet:
    rate_hz = DEFAULT_RATE_HZ if options.rate is None else options.rate
    return Trumpet(chosen_preset(options), rate_hz=rate_hz, controller_map=controller_map)


def write_performance(trumpet: Trumpet, performance: Performance, path: Path) -> None:
    duration_s = performance.duration_s + TAIL_S
    console = Console(stderr=True)
    name = TextColumn("{task.description}", markup=False)
    columns = name, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(path.name, total=duration_s)

        def blocks() -> Iterator[Samples]:
            for block in play_blocks(trumpet, performance):
                bar.update(task, completed=trumpet.time_s)
                yield block

        write_audio(path, blocks(), trumpet.rate_hz, duration_s)
    log.info(f"wrote {path} ({duration_s:.1f} s)")


def run(options: Namespace) -> int:
    outputs = output_paths(options.inputs, options.output)
    trumpet = new_trumpet(options, options.map)
    inputs = {path.resolve() for path in options.inputs}
    status = 0
    for source, output in zip(options.inputs, outputs, strict=True):
        try:
            if output.resolve() in inputs:
                raise RtrumpetError(f"{output} is an input; give -o another place")
            performance = read_performance(source, options.track, options.channel)
            trumpet.reset()
            write_performance(trumpet, performance, output)
        except RtrumpetError as error:
            log.error(error)
            status = 1
    return status
