"""An LV2 effect's options, checked against what its plug-in says of itself."""

import functools
import math
import re
from collections.abc import Iterable
from typing import Any

from rtrumpet.effects.lv2.lilv import Plugin, Port
from rtrumpet.errors import RtrumpetError, suggest

# For a control whose symbol is `type` or `uri`. No symbol can hold a dot.
CONTROL_PREFIX = "control."


def controls_in(options: dict[str, Any]) -> dict[str, float]:
    return {key.removeprefix(CONTROL_PREFIX): x for key, x in options.items() if key != "uri"}


def check_controls(controls: dict[str, float], ports: Iterable[Port]) -> None:
    known = {port.symbol: port for port in ports if port.kind == "control" and port.is_input}
    for symbol, value in controls.items():
        if symbol not in known:
            raise RtrumpetError(f"{symbol} is no control of the plug-in; {suggest(symbol, known)}")
        low, high = known[symbol].low, known[symbol].high
        if not low <= value <= high:
            raise RtrumpetError(f"{symbol} is {value}; make it a number from {low:g} to {high:g}")


@functools.cache
def _installed_ports(uri: str) -> tuple[Port, ...] | None:
    try:
        return tuple(Plugin(uri).ports())
    except RtrumpetError:
        return None  # no mistake in the preset, which will play dry and say why


def check_lv2_options(options: dict[str, Any]) -> None:
    uri, controls = options.get("uri"), controls_in(options)
    if not (isinstance(uri, str) and re.fullmatch(r"[A-Za-z][\w+.-]*:\S+", uri)):
        raise RtrumpetError("uri is missing or malformed; give one that `lv2ls` lists")
    for symbol, value in controls.items():
        if isinstance(value, str) or not math.isfinite(value):
            raise RtrumpetError(f"{symbol} is {value!r}; make it a number")
    if ports := _installed_ports(uri):
        check_controls(controls, ports)
