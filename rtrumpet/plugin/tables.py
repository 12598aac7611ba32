"""What the C shells need to know of a build: its layout, its parameters and its presets."""

from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from rtrumpet.engine.engine import RATE_RANGE_HZ
from rtrumpet.engine.section import Section
from rtrumpet.engine.state import Engine
from rtrumpet.midi.map_table import MapTable
from rtrumpet.plugin.images import Images, offset_of
from rtrumpet.plugin.instance import Action, Instance
from rtrumpet.plugin.parameters import PARAMETER_COUNT, PARAMETERS, Id

LV2_URI = "urn:rtrumpet:instrument"


def _literal(value: object) -> str:
    """Text is spelt in octal, so that a user's name can never be read as C."""
    if isinstance(value, str):
        return '"' + "".join(f"\\{byte:03o}" for byte in value.encode(errors="replace")) + '"'
    if isinstance(value, Iterable):
        return "{" + ", ".join(map(_literal, value)) + "}"
    return str(int(value) if isinstance(value, bool) else value)


def _constants(images: Images) -> dict[str, object]:
    engine = offset_of(Instance, "engine")
    return {
        "VERSION": version("rtrumpet"),
        "LV2_URI": LV2_URI,
        "LOWEST_RATE_HZ": RATE_RANGE_HZ[0],
        "HIGHEST_RATE_HZ": RATE_RANGE_HZ[1],
        "TAIL_S": images.tail_s,
        "INSTANCE_BYTES": Instance.dtype.itemsize,
        "LINKS_OFFSET": engine + offset_of(Engine, "links"),
        "SECTIONS_OFFSET": engine + offset_of(Engine, "sections"),
        "SECTION_BYTES": Section.dtype.itemsize,
        "TABLES_OFFSET": engine + offset_of(Engine, "map_tables"),
        "TABLE_BYTES": MapTable.dtype.itemsize,
        "PARAMETER_COUNT": PARAMETER_COUNT,
        "MAP_COUNT": len(images.choices[Id.MAP]),
        **{f"PARAMETER_{number.name}": number.value for number in Id},
        **{f"ACTION_{action.name}": action.value for action in Action},
    }


def write_tables(folder: Path, images: Images) -> None:
    """`constants.h` and `tables.c`, which `instrument.h` declares."""
    defines = (f"#define {name} {_literal(x)}\n" for name, x in _constants(images).items())
    (folder / "constants.h").write_text("".join(defines))
    (folder / "images.bin").write_bytes(images.data)
    lines, rows = ['#include "instrument.h"'], []
    for number, parameter in PARAMETERS.items():
        symbol, choices = number.name.lower(), images.choices.get(number, [])
        if choices:
            lines.append(f"static const Choice {symbol}_choices[] = {_literal(choices)};")
        fields = _literal((symbol, *parameter, len(choices)))[:-1]
        rows.append(f"{fields}, {f'{symbol}_choices' if choices else 'NULL'}}}")
    lines += [
        f"const Parameter parameters[PARAMETER_COUNT] = {{{', '.join(rows)}}};",
        'const unsigned char image_data[] = {\n#embed "images.bin"\n};',
        f"const Piece pieces[] = {_literal(images.pieces)};",
        f"const Image links_image = {_literal(images.links)};",
        f"const Image section_images[] = {_literal(images.sections)};",
        f"const TableImage table_images[][MAP_COUNT] = {_literal(images.tables)};",
    ]
    (folder / "tables.c").write_text("\n".join(lines) + "\n")
