"""What the C shells need to know of a build: its layout, its parameters and its presets."""

from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path

from rtrumpet.engine.engine import RATE_RANGE_HZ
from rtrumpet.engine.section import Section
from rtrumpet.engine.state import Engine
from rtrumpet.midi.map_table import MapTable
from rtrumpet.plugin.contents import Contents
from rtrumpet.plugin.export import symbol_of
from rtrumpet.plugin.follower import FollowerInstance
from rtrumpet.plugin.images import offset_of
from rtrumpet.plugin.instance import BLOCK_FRAMES, Action, Instance
from rtrumpet.plugin.targets import Target


def _literal(value: object) -> str:
    """Text is spelt in octal, so that a user's name can never be read as C."""
    if isinstance(value, str):
        return '"' + "".join(f"\\{byte:03o}" for byte in value.encode(errors="replace")) + '"'
    if isinstance(value, Iterable):
        return "{" + ", ".join(map(_literal, value)) + "}"
    return str(int(value) if isinstance(value, bool) else value)


def _constants(contents: Contents) -> dict[str, object]:
    engine = offset_of(Instance, "engine")
    return {
        "VERSION": version("rtrumpet"),
        "PLUGIN_NAME": contents.name,
        "LV2_URI": contents.uri,
        "FOLLOWS": contents.follows,
        "LOWEST_RATE_HZ": RATE_RANGE_HZ[0],
        "HIGHEST_RATE_HZ": RATE_RANGE_HZ[1],
        "BLOCK_FRAMES": BLOCK_FRAMES,
        "TAIL_S": contents.tail_s,
        "INSTANCE_BYTES": contents.record.dtype.itemsize,
        "FOLLOWED_OFFSET": offset_of(FollowerInstance, "preset") * contents.follows,
        "SECTIONS_OFFSET": engine + offset_of(Engine, "sections"),
        "SECTION_BYTES": Section.dtype.itemsize,
        "TABLES_OFFSET": engine + offset_of(Engine, "map_tables"),
        "TABLE_BYTES": MapTable.dtype.itemsize,
        "PARAMETER_COUNT": len(contents.parameters),
        "VARIANT_COUNT": len(contents.presets[0]),
        **{f"PARAMETER_{number.name}": number.value for number in contents.parameters},
        **{f"ACTION_{action.name}": action.value for action in Action},
    }


def _kernel_lines(contents: Contents, target: Target) -> Iterator[str]:
    rows = []
    for variant in target.processors:
        control, *others = (symbol_of(kernel, variant) for kernel in contents.shell_kernels)
        yield f"extern Control {control}; extern Process {', '.join(others)};"
        rows.append(f"{{{', '.join([control, *others, 'NULL'][:3])}}}")
    yield f"const Kernels kernels[] = {{{', '.join(rows)}}};"


def write_tables(folder: Path, contents: Contents, target: Target) -> None:
    """`constants.h` and `tables.c`, which `instrument.h` declares."""
    defines = (f"#define {name} {_literal(x)}\n" for name, x in _constants(contents).items())
    (folder / "constants.h").write_text("".join(defines))
    (folder / "images.bin").write_bytes(contents.images.data)
    lines, rows = ['#include "instrument.h"', *_kernel_lines(contents, target)], []
    for number, parameter in contents.parameters.items():
        choices = contents.choices.get(symbol := number.name.lower(), [])
        if choices:
            lines.append(f"static const Choice {symbol}_choices[] = {_literal(choices)};")
        fields = _literal((symbol, *parameter, len(choices)))[:-1]
        rows.append(f"{fields}, {f'{symbol}_choices' if choices else 'NULL'}}}")
    lines += [
        f"const Parameter parameters[PARAMETER_COUNT] = {{{', '.join(rows)}}};",
        'const unsigned char image_data[] = {\n#embed "images.bin"\n};',
        f"const Piece pieces[] = {_literal(contents.images.pieces)};",
        f"const Image start_image = {_literal(contents.start)};",
        f"const PresetImages preset_images[][VARIANT_COUNT] = {_literal(contents.presets)};",
    ]
    (folder / "tables.c").write_text("\n".join(lines) + "\n")
