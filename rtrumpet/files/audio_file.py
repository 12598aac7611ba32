"""Writing sound, so that a file is either whole or absent."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rtrumpet.dsp.compiler import Samples
from rtrumpet.errors import RtrumpetError

AUDIO_SUFFIXES = (".wav", ".flac")
_BYTES_PER_SAMPLE = 3
_LARGEST_WAV_BYTES = 4e9


def write_audio(path: Path, blocks: Iterable[Samples], rate_hz: int, duration_s: float) -> None:
    """Mono, 24 bits, as WAV or FLAC by the suffix."""
    try:
        import soundfile
    except (ImportError, OSError):
        raise RtrumpetError(
            "libsndfile is missing; run `pip install --force-reinstall soundfile`"
        ) from None
    kind = path.suffix[1:].upper()
    if kind == "WAV" and duration_s * rate_hz * _BYTES_PER_SAMPLE > _LARGEST_WAV_BYTES:
        kind = "RF64"
    scratch = path.with_name(f".rtrumpet-{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()  # the system names a cause better than libsndfile does
        with soundfile.SoundFile(scratch, "w", rate_hz, 1, "PCM_24", format=kind) as file:
            for block in blocks:
                file.write(block)
        scratch.replace(path)
    except (OSError, soundfile.LibsndfileError) as error:
        cause = error.strerror if isinstance(error, OSError) else "the disk may be full"
        raise RtrumpetError(f"cannot write {path}: {cause}; choose another place") from None
    finally:
        with suppress(OSError):
            scratch.unlink()
