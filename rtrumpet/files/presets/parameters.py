"""Every setting as a parameter, for the panel, OSC, MIDI learn and the reference.

Ranges come from the settings' annotations, and descriptions from the default preset's comments.
"""

import dataclasses
import re
import typing
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from rtrumpet.errors import RtrumpetError, suggest
from rtrumpet.files.presets.folders import DEFAULT_PRESET
from rtrumpet.files.presets.parameter import Parameter, Value
from rtrumpet.model.preset import FUNDAMENTALS, Preset, RangeEnd, is_instant
from rtrumpet.schema import Between, Settings

__all__ = ["MAIN_KEYS", "PARAMETERS", "Parameter", "Value", "value_of", "with_value"]

_UNITS = {
    "db_per_octave": "dB/octave",
    "kg_m2": "kg/m²",
    "cm": "cm",
    "db": "dB",
    "hz": "Hz",
    "ms": "ms",
    "pa": "Pa",
    "cents": "cents",
    "semitones": "semitones",
}
_MAIN_LABELS = {
    "radiation.loud_level_db": "Volume",
    "player.tuning_hz": "Tuning",
    "player.transpose_semitones": "Transpose",
    "radiation.mute": "Mute",
    "radiation.bell_size": "Bell size",
    "radiation.breath_noise": "Breath noise",
    "radiation.dynamic_range_db": "Dynamic range",
    "player.vibrato_cents": "Vibrato depth",
    "player.vibrato_hz": "Vibrato rate",
    "player.auto_vibrato": "Auto vibrato",
    "player.glide_ms": "Glide",
    "effects.wet": "Effects",
}
_LOGARITHMIC_RATIO = 4  # a range this wide is heard in ratios


def _comments() -> dict[str, str]:
    comments, section = {}, ""
    for line in DEFAULT_PRESET.read_text("utf-8").splitlines():
        if heading := re.match(r"\[(\w+)\]", line):
            section = heading[1]
        elif setting := re.match(r"(\w+) = .* # (.)(.*)", line):
            comments[f"{section}.{setting[1]}"] = setting[2].upper() + setting[3]
    return comments


def _parameter(key: str, hint: Any, description: str) -> Parameter:
    section, name = key.split(".")
    kind, rule, *_ = *typing.get_args(hint), None
    choices: tuple[str, ...] = ()
    if key == "tube.fundamental":
        first = -FUNDAMENTALS.index("C2")  # which is choice 0 for programs that send numbers
        choices, kind, rule = FUNDAMENTALS, int, Between(first, first + len(FUNDAMENTALS) - 1)
    elif not isinstance(rule, Between):
        choices = typing.get_args(hint)
        kind, rule = int, Between(0, len(choices) - 1)
    suffix = next((suffix for suffix in _UNITS if name.endswith(f"_{suffix}")), "")
    words = f"{'lip ' * (section == 'lips')}{name.removesuffix(suffix)}".replace("_", " ")
    is_wide = kind is float and 0 < _LOGARITHMIC_RATIO * rule.low <= rule.high
    return Parameter(
        key=key,
        label=_MAIN_LABELS.get(key, words.strip().capitalize()),
        unit=_UNITS.get(suffix, ""),
        description=description,
        low=rule.low,
        high=rule.high,
        choices=choices,
        is_integer=kind is int,
        is_logarithmic=is_wide,
        is_main=key in _MAIN_LABELS,
        is_instant=is_instant(section, name),
    )


def _parameters() -> Iterator[Parameter]:
    comments = _comments()
    for section, kind in typing.get_type_hints(Preset).items():
        if issubclass(kind, Settings):
            for name, hint in typing.get_type_hints(kind, include_extras=True).items():
                if typing.get_origin(hint) in (Annotated, Literal) and hint != RangeEnd:
                    key = f"{section}.{name}"
                    yield _parameter(key, hint, comments.get(key, ""))


PARAMETERS = {parameter.key: parameter for parameter in _parameters()}
MAIN_KEYS = tuple(_MAIN_LABELS)  # in the order for a panel


def _split(key: str) -> list[str]:
    if key not in PARAMETERS:
        raise RtrumpetError(f"{key!r:.60} is not a parameter; {suggest(key, PARAMETERS)}")
    return key.split(".")


def value_of(preset: Preset, key: str) -> Value:
    section, name = _split(key)
    return PARAMETERS[key].plain(getattr(getattr(preset, section), name))


def with_value(preset: Preset, key: str, value: Value) -> Preset:
    section, name = _split(key)
    value = PARAMETERS[key].plain(value)
    try:
        changed = dataclasses.replace(getattr(preset, section), **{name: value})
    except RtrumpetError as error:
        raise RtrumpetError(f"{section}.{error}") from None
    return dataclasses.replace(preset, **{section: changed})


def with_values(preset: Preset, values: Mapping[str, Value]) -> Preset:
    """Those that the preset cannot take are left out."""
    # Twice, as one setting may be allowed only once another has changed.
    for key, value in [*values.items()] * 2:
        with suppress(RtrumpetError):
            preset = with_value(preset, key, value)
    return preset
