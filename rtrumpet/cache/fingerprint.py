"""A name for this very version of all that decides what is compiled and calibrated."""

import hashlib
import re
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_COMPILED_FOLDERS = {
    *("native", "dsp", "search", "analysis", "partials", "model", "timbre"),
    *("tuning", "player", "midi", "engine", "estimation"),
}
_UNCOMPILED_FOLDERS = {"cache", "cli", "service"}
_MARKS_OF_COMPILED_CODE = (
    b"@kernel",
    b"@linked_",
    b"@entry_point",
    b"c_function",
    b"(Record)",
)
_IMPORT = re.compile(rb"\nfrom rtrumpet\.([\w.]+) import")


def _sources(package: Path) -> dict[str, bytes]:
    """numba misses an edit to a callee or a constant in another file, so imports count too."""
    texts = {
        f"{folder.name}/{source.relative_to(folder).as_posix()}": source.read_bytes()
        for folder in package.iterdir()
        if folder.name not in _UNCOMPILED_FOLDERS
        for source in folder.rglob("[!.]*.py")  # not an editor's lock, nor macOS's `._` files
    }
    names = [
        name
        for name, text in texts.items()
        if name.partition("/")[0] in _COMPILED_FOLDERS
        or any(mark in text for mark in _MARKS_OF_COMPILED_CODE)
    ]
    imported = {module for name in names for module in _IMPORT.findall(texts[name])}
    names += [f"{module.decode().replace('.', '/')}.py" for module in imported]
    return {name: texts[name] for name in sorted(names) if name in texts}


def fingerprint(package: Path = PACKAGE) -> str:
    """The same wherever the package is installed."""
    import llvmlite  # here, so that the doctor can look at the cache's place without them
    import numba
    import numpy

    versions = sys.version, numba.__version__, llvmlite.__version__, numpy.__version__
    digest = hashlib.sha256(repr(versions).encode())
    for name, text in _sources(package).items():
        digest.update(name.encode() + text)
    return digest.hexdigest()[:16]
