"""An installed VST3 or Audio Unit plug-in as an effect, through pedalboard."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from rtrumpet.effects.effect import Effect, Frames
from rtrumpet.errors import RtrumpetError, suggest

SUFFIXES = {"vst3": ".vst3", "au": ".component"}
_DEEPEST = 3  # makers keep their plug-ins in folders of their own


def check_plugin_options(options: dict[str, Any]) -> None:
    """A preset from a stranger must not be able to run a file that came with it."""
    name = options.get("name")
    if not isinstance(name, str) or not name or set(name) & {"/", "\\"}:
        raise RtrumpetError("name is missing, or is a path; give that of an installed plug-in")


def plugin_folders(kind: str) -> list[Path]:
    """Where the system keeps them. The user's own comes first."""
    home, variables = Path.home(), os.environ
    if sys.platform == "darwin":
        place = f"Library/Audio/Plug-Ins/{'VST3' if kind == 'vst3' else 'Components'}"
        return [home / place, Path("/", place)]
    if kind != "vst3":
        return []
    if sys.platform == "win32":
        own = Path(variables.get("LOCALAPPDATA", home / "AppData/Local"), "Programs/Common")
        shared = Path(variables.get("COMMONPROGRAMFILES", "C:/Program Files/Common Files"))
        return [own / "VST3", shared / "VST3"]
    return [home / ".vst3", Path("/usr/local/lib/vst3"), Path("/usr/lib/vst3")]


def _bundles(folder: Path, suffix: str, depth: int = _DEEPEST) -> Iterator[Path]:
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if path.suffix.lower() == suffix:
                yield path
            elif depth > 1:
                yield from _bundles(path, suffix, depth - 1)


def _find(kind: str, name: str) -> Path:
    installed = [x for folder in plugin_folders(kind) for x in _bundles(folder, SUFFIXES[kind])]
    for path in installed:
        if name.casefold() in (path.stem.casefold(), path.name.casefold()):
            return path
    cure = suggest(name, [path.stem for path in installed]) if installed else "install it"
    raise RtrumpetError(f"there is no {kind.upper()} plug-in {name!r:.60}; {cure}")


class Vst3(Effect):
    """`reset` leaves its tail, as pedalboard allows that only on the thread that loaded it."""

    tail_s = inf

    def __init__(self, kind: str, options: dict[str, Any]) -> None:
        path, values = _find(kind, options["name"]), dict(options)
        del values["name"]
        try:
            import pedalboard
        except ImportError:
            raise RtrumpetError(
                f"the plug-in {path.stem} needs pedalboard; run `pip install pedalboard`"
            ) from None
        self._plugin: Any = pedalboard.load_plugin(str(path))
        if not self._plugin.is_effect:
            raise RtrumpetError(f"{path.stem} is an instrument; name an effect")
        for key, value in values.items():
            if key not in (known := self._plugin.parameters):
                raise RtrumpetError(f"{key} is no parameter of {path.stem}; {suggest(key, known)}")
            setattr(self._plugin, key, value)

    def prepare(self, rate_hz: int, block_frames: int) -> None:
        self._rate_hz = rate_hz
        self.process(np.zeros((block_frames, 2), np.float32))

    def process(self, block: Frames) -> Frames:
        """pedalboard gives less until the plug-in's latency has passed."""
        sides = np.ascontiguousarray(block.T)
        given = self._plugin.process(sides, self._rate_hz, buffer_size=len(block), reset=False)
        block[:] = 0
        block[len(block) - given.shape[1] :] = given.T
        return block
