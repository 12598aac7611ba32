"""Write docs/parameters.md from the table of parameters."""

import itertools
from pathlib import Path

from rtrumpet.files.presets.loading import load_preset
from rtrumpet.files.presets.parameters import PARAMETERS, Parameter, value_of

PAGE = Path(__file__).parents[2] / "docs" / "parameters.md"
_INTRODUCTION = """\
# Parameters

[Preset files](presets.md), the panel, MIDI learn and OSC share these. In a file, a parameter is its
name under its `[section]`. Its OSC address is `/rtrumpet/parameter/<section>/<name>`. Over OSC, a
choice is given by its name or by its index from 0.

The main ones have **bold** labels. An instant one applies at once. For any other, the player first
tunes or voices the instrument, which takes seconds for a value that it has not met before.

`scripts/maintenance/write_reference.py` writes this page.
"""
_HEADING = "| Name | Label | Default | Range | Instant | Meaning |\n|---|---|---|---|---|---|"


def _row(parameter: Parameter) -> str:
    default = value_of(load_preset(), parameter.key)
    span = f"{parameter.low} to {parameter.high} {parameter.unit}".strip()
    cells = (
        f"`{parameter.key.split('.')[1]}`",
        f"**{parameter.label}**" if parameter.is_main else parameter.label,
        default if isinstance(default, str) else f"{default:g}",
        ", ".join(parameter.choices) or span + ", whole" * parameter.is_integer,
        "yes" if parameter.is_instant else "no",
        parameter.description,
    )
    return f"| {' | '.join(cells)} |"


def reference() -> str:
    lines = [_INTRODUCTION]
    for section, group in itertools.groupby(PARAMETERS.values(), lambda p: p.key.split(".")[0]):
        lines += [f"## {section}\n", _HEADING, *map(_row, group), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
