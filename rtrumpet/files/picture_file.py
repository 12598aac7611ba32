"""Saving a figure whose title is a file's name."""

import warnings
from pathlib import Path
from typing import Any

from rtrumpet.errors import printable
from rtrumpet.files.output import replacing


def save_picture(path: Path, figure: Any, **options: Any) -> None:
    for text in figure.texts:
        text.set_text(printable(text.get_text()))
    with replacing(path) as scratch, warnings.catch_warnings():
        # The font lacks many scripts, and draws boxes for them.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(scratch, format="png", **options)
