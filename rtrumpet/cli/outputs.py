"""Where `-o` puts sound files."""

import os
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rtrumpet.effects.settings import EffectsSettings
from rtrumpet.errors import RtrumpetError
from rtrumpet.files.sound.audio_file import AUDIO_SUFFIXES, OTHER_AUDIO_SUFFIXES


def _folded(stem: str) -> str:
    """Some disks ignore letter case, and how an accent is coded."""
    return unicodedata.normalize("NFD", stem).casefold()


def output_paths(inputs: list[Path], output: str) -> list[Path]:
    """One for each input, all different."""
    target = Path(output)
    is_folder = os.path.isdir(target)  # noqa: PTH112, as it never raises
    suffix = "" if is_folder or output.endswith(("/", "\\")) else target.suffix.lower()
    if suffix in OTHER_AUDIO_SUFFIXES:
        raise RtrumpetError(f"cannot write {suffix} files; use .wav or .flac")
    if suffix in AUDIO_SUFFIXES:
        if len(inputs) > 1:
            raise RtrumpetError(f"{len(inputs)} inputs cannot all go to {target}; give -o a folder")
        return [target]
    if os.path.isfile(target):  # noqa: PTH113
        raise RtrumpetError(f"{target} is a file; give -o a folder, or a .wav or .flac name")
    stems: dict[str, str] = {}
    for path in inputs:
        stem, copy = path.stem, 1
        while _folded(stem) in stems:
            copy += 1
            stem = f"{path.stem}-{copy}"
        stems[_folded(stem)] = stem
    return [target / f"{stem}.wav" for stem in stems.values()]


def check_is_no_input(output: Path, inputs: Iterable[Path]) -> None:
    try:
        # Resolved, as `new/../x.wav` is x.wav once the folder has been made.
        status = Path(os.path.realpath(output)).stat()
    except OSError:
        return
    for path in inputs:
        with suppress(OSError):
            if os.path.samestat(path.stat(), status):
                raise RtrumpetError(f"{output} is an input; give -o another place")


def effect_files(effects: EffectsSettings) -> list[Path]:
    """Impulse responses, which are inputs too."""
    names = (dict(effect.options).get("file") for effect in effects.chain)
    return [Path(name) for name in names if isinstance(name, str) and "\0" not in name]
