"""Where compiled code and calibrations are kept between runs."""

import atexit
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numba
import platformdirs

from rtrumpet.errors import log

_COMPILED_FOLDERS = (
    "dsp",
    "analysis",
    "partials",
    "timbre",
    "model",
    "player",
    "estimation",
)
_MARKS_OF_COMPILED_CODE = re.compile(rb"@kernel|@conductor|@entry_point|c_function|\(Record\)")


def _fingerprint() -> str:
    # numba misses an edit to a callee in another file, so every source goes into the key.
    package = Path(__file__).parent
    digest = hashlib.sha256(f"{package} {sys.version} {numba.__version__}".encode())
    for name in _COMPILED_FOLDERS:
        for source in sorted((package / name).glob("*.py")):
            digest.update(source.read_bytes())
    for source in sorted((package / "host").glob("*.py")):
        if _MARKS_OF_COMPILED_CODE.search(text := source.read_bytes()):
            digest.update(text)
    return digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path:
    """A writable folder that belongs to this very version of the code."""
    root = os.environ.get("RTRUMPET_CACHE") or platformdirs.user_cache_dir("rtrumpet", False)
    folder = Path(root) / _fingerprint()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        log.warning(
            f"cannot write to {root} ({error.strerror}), so every start compiles; "
            "set RTRUMPET_CACHE to a writable folder"
        )
        folder = Path(tempfile.mkdtemp(prefix="rtrumpet-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
