"""Reading TOML files of settings, and laying one over another."""

import functools
from pathlib import Path

from rtrumpet.effects.options import OPTIONS
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.presets.toml_text import Table, parse, read_text, with_lower_case_keys
from rtrumpet.model.timbre import Timbre

FORMAT_VERSION = 1


def check_format(table: Table, known: int) -> None:
    """Remove and check the format version.

    An error's message is worded to follow the file's name.
    """
    if (version := table.pop("format", known)) not in (known, str(known)):
        raise RtrumpetError(
            f" has format {version!r:.40}, and this version reads format {known}; "
            f"upgrade rtrumpet, or write format = {known}"
        )


def _effect(entry: object) -> object:
    """A plug-in's own options keep their capitals."""
    if not isinstance(entry, dict):
        return entry
    entry = {key.lower() if key.lower() in ("type", "uri") else key: x for key, x in entry.items()}
    if (kind := str(entry.get("type")).lower()) in OPTIONS:
        return with_lower_case_keys(entry) | {"type": kind}
    return entry | {"type": kind} if kind == "lv2" else entry


# Kept by the text itself, as two quick saves can have the same time and size.
@functools.lru_cache(maxsize=256)
def _parse(text: str, warning: str | None) -> Table:
    check_format(table := parse(text), FORMAT_VERSION)
    if warning and not str(table).isascii():  # a comment can do no harm
        log.warning(warning)
    if isinstance(effects := table.get("effects"), dict) and type(effects.get("chain")) is list:
        try:
            effects["chain"] = list(map(_effect, effects["chain"]))
        except RtrumpetError as error:
            raise RtrumpetError(f": effects.chain.{error}") from None
    if isinstance(weights := table.get("timbre"), dict):
        try:
            table["timbre"] = Timbre.from_table(weights)
        except RtrumpetError as error:
            raise RtrumpetError(f": timbre.{error}") from None
    return table


def read_table(path: Path) -> Table:
    """Its sections are shared with other readers, and must not be changed."""
    text, encoding_warning = read_text(path)
    try:
        return dict(_parse(text, encoding_warning and f"{path} {encoding_warning}"))
    except RtrumpetError as error:
        note = f". The file {encoding_warning}" if encoding_warning else ""
        raise RtrumpetError(f"{path}{error}{note}") from None


def overlaid(below: Table, above: Table) -> Table:
    """Sections are merged. Any other value, a list too, replaces the one below."""
    table = below | above
    for key, value in above.items():
        if isinstance(value, dict) and isinstance(below.get(key), dict):
            table[key] = below[key] | value
    return table
