"""Where presets and controller maps are kept, and which file a name stands for."""

import os
from pathlib import Path

import platformdirs

from rtrumpet.errors import RtrumpetError, suggest

_PACKAGE = Path(__file__).parents[2]
# A wheel has the folder inside the package, a checkout beside it.
FACTORY = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "presets"
DEFAULT_PRESET = FACTORY / "default.toml"
DEFAULT_MAP = FACTORY / "controllers" / "default.toml"
PREPARED_SUFFIX = ".rtpreset"
# Program changes count along this list, so a new preset goes at its end.
FACTORY_IDS = (
    "default",
    "trumpet-c",
    "piccolo",
    "cornet",
    "flugelhorn",
    "natural",
    "lead",
    "ballad",
    "hall",
    "straight-mute",
    "cup-mute",
    "harmon-mute",
    "plunger",
    "valves",
    "thesis",
    "section",
    "unison",
    "trombone",
    "bass-trombone",
    "horn",
    "euphonium",
    "tuba",
    "quintet",
    "big-band",
    "tenor-horn",
)

# Users may have given the later names to presets of their own, and those keep them.
RESERVED_IDS = FACTORY_IDS[: FACTORY_IDS.index("section")]
_FACTORY_PREFIX = "factory-"

NameOrPath = str | os.PathLike[str]


def config_folder() -> Path:
    chosen = os.environ.get("RTRUMPET_CONFIG") or platformdirs.user_config_dir("rtrumpet", False)
    return Path(chosen).absolute()


def user_folder() -> Path:
    """The folder of the user's presets, which need not exist."""
    return config_folder() / "presets"


def factory_files() -> list[Path]:
    return [FACTORY / f"{name}.toml" for name in FACTORY_IDS]


def toml_files(folder: Path) -> list[Path]:
    """The TOML files of a folder, without the hidden ones that editors and copying leave."""
    try:
        files = [path for path in folder.glob("[!.]*") if path.suffix.lower() == ".toml"]
    except OSError:
        return []
    return sorted(files, key=lambda path: (path.stem.casefold(), path.name))


def factory_id(name: str) -> str:
    """The name that finds a factory preset, which has a prefix if the user has taken its own."""
    return name if find_preset(name).parent == FACTORY else _FACTORY_PREFIX + name


def lasting_factory_id(name: str) -> str:
    """The name that finds a factory preset, whatever the user may later call one of their own."""
    return name if name in RESERVED_IDS else _FACTORY_PREFIX + name


def find_preset(name_or_path: NameOrPath, beside: Path = Path()) -> Path:
    """A relative path starts from `beside`."""
    name = os.fspath(name_or_path).casefold()
    if name in RESERVED_IDS or (beside == FACTORY and name in FACTORY_IDS):
        return FACTORY / f"{name}.toml"
    own = toml_files(user_folder())
    is_own = any(file.stem.casefold() == name for file in own)
    if not is_own and (plain := name.removeprefix(_FACTORY_PREFIX)) in FACTORY_IDS:
        return FACTORY / f"{plain}.toml"
    return _find(name_or_path, own if is_own else factory_files() + own, "preset", beside)


def find_controller_map(name_or_path: NameOrPath, beside: Path = Path()) -> Path:
    return _find(name_or_path, toml_files(DEFAULT_MAP.parent), "controller map", beside)


def is_path(name_or_path: NameOrPath) -> bool:
    path = Path(name_or_path)
    return bool(path.suffix) or len(path.parts) > 1


def is_prepared(path: Path) -> bool:
    return path.suffix.lower() == PREPARED_SUFFIX


def stored_name(name: str) -> str:
    """How another file names this preset or map, so that it is found from any folder."""
    return str(Path(name).resolve()) if is_path(name) else name


def _find(name_or_path: NameOrPath, files: list[Path], what: str, beside: Path) -> Path:
    name = str(Path(name_or_path))
    for file in files:
        if file.stem.casefold() == name.casefold():
            return file
    if is_path(name):
        return beside / name
    cure = suggest(name, (file.stem for file in files))
    raise RtrumpetError(f"there is no {what} {name!r}; {cure}")
