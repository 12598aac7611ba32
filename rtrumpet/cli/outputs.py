"""Where `-o` puts sound files, and going through the inputs."""

from collections.abc import Callable
from pathlib import Path

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.audio_file import AUDIO_SUFFIXES, OTHER_AUDIO_SUFFIXES


def output_paths(inputs: list[Path], output: str) -> list[Path]:
    """One for each input, all different."""
    place = Path(output)
    suffix = "" if place.is_dir() or output.endswith(("/", "\\")) else place.suffix.lower()
    if suffix in OTHER_AUDIO_SUFFIXES:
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


def check_is_no_input(output: Path, inputs: list[Path]) -> None:
    if output.exists() and any(path.exists() and path.samefile(output) for path in inputs):
        raise RtrumpetError(f"{output} is an input; give -o another place")


def each_input(inputs: list[Path], output: str, convert: Callable[[Path, Path], None]) -> int:
    """A bad file is reported, and the others are still done. Returns the exit status."""
    status = 0
    for source, place in zip(inputs, output_paths(inputs, output), strict=True):
        try:
            convert(source, place)
        except RtrumpetError as error:
            log.error(error)
            status = 1
    return status
