"""The installed LV2 plug-ins as lilv describes them. Reading that runs none of them."""

import ctypes
import ctypes.util
import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from ctypes import c_bool, c_char_p, c_double, c_int, c_uint32, c_void_p
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from rtrumpet.errors import RtrumpetError, suggest

CORE = "http://lv2plug.in/ns/lv2core#"
_PORT_KINDS = {
    "audio": f"{CORE}AudioPort",
    "control": f"{CORE}ControlPort",
    "cv": f"{CORE}CVPort",
    "atom": "http://lv2plug.in/ns/ext/atom#AtomPort",
}
_LEAST_BYTES = "http://lv2plug.in/ns/ext/resize-port#minimumSize"
_PATH_OPTION = b"http://drobilla.net/ns/lilv#lv2-path"
_USUAL_RATE_HZ = 48_000
# The second is MinGW's. On Windows only `find_library` looks along PATH, and it adds no "lib".
_NAMES = ("lilv-0", "liblilv-0")
_OTHER_PLACES = ("liblilv-0.so.0", "/opt/homebrew/lib/liblilv-0.dylib")
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "world_new": (c_void_p,),
    "world_set_option": (None, c_void_p, c_char_p, c_void_p),
    "world_load_all": (None, c_void_p),
    "world_free": (None, c_void_p),
    "world_get_all_plugins": (c_void_p, c_void_p),
    "new_uri": (c_void_p, c_void_p, c_char_p),
    "new_string": (c_void_p, c_void_p, c_char_p),
    "node_as_int": (c_int, c_void_p),
    "node_as_string": (c_char_p, c_void_p),
    "node_free": (None, c_void_p),
    "plugins_begin": (c_void_p, c_void_p),
    "plugins_next": (c_void_p, c_void_p, c_void_p),
    "plugins_is_end": (c_bool, c_void_p, c_void_p),
    "plugins_get": (c_void_p, c_void_p, c_void_p),
    "plugin_get_uri": (c_void_p, c_void_p),
    "plugin_get_num_ports": (c_uint32, c_void_p),
    "plugin_get_port_by_index": (c_void_p, c_void_p, c_uint32),
    "plugin_get_port_ranges_float": (None, *[c_void_p] * 4),
    "plugin_get_required_features": (c_void_p, c_void_p),
    "plugin_has_feature": (c_bool, c_void_p, c_void_p),
    "plugin_instantiate": (c_void_p, c_void_p, c_double, c_void_p),
    "nodes_size": (c_uint32, c_void_p),
    "nodes_contains": (c_bool, c_void_p, c_void_p),
    "nodes_free": (None, c_void_p),
    "port_get": (c_void_p, *[c_void_p] * 3),
    "port_get_symbol": (c_void_p, c_void_p, c_void_p),
    "port_is_a": (c_bool, *[c_void_p] * 3),
    "port_has_property": (c_bool, *[c_void_p] * 3),
    "instance_free": (None, c_void_p),
}


class Port(NamedTuple):
    symbol: str
    kind: str
    is_input: bool
    low: float
    high: float
    default: float
    is_optional: bool
    is_side_chain: bool
    least_bytes: int


@functools.cache
def load_library() -> Any:
    for path in filter(None, chain(map(ctypes.util.find_library, _NAMES), _OTHER_PLACES)):
        with suppress(OSError):
            library = ctypes.CDLL(path)
            break
    else:
        raise RtrumpetError(
            "lilv, which hosts LV2 plug-ins, is missing; install it (liblilv-0-0 on Debian)"
        )
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, f"lilv_{name}")
        function.restype, function.argtypes = result, arguments
    return library


def _absolute(search_path: str) -> bytes:
    """lilv crashes on a bundle in a relative folder."""
    folders = filter(None, os.path.expandvars(search_path).split(os.pathsep))
    # `Path.expanduser` would raise for an unknown user.
    whole = (Path(os.path.expanduser(folder)).absolute() for folder in folders)  # noqa: PTH111
    return os.fsencode(os.pathsep.join(map(str, whole)))


class Plugin:
    """One plug-in's description, in a lilv world of its own, as a world is for one thread."""

    def __init__(self, uri: str) -> None:
        self.lilv = lilv = load_library()
        self._world, self._nodes = lilv.lilv_world_new(), dict[str, int]()
        if search_path := os.environ.get("LV2_PATH"):
            node = lilv.lilv_new_string(self._world, _absolute(search_path))
            lilv.lilv_world_set_option(self._world, _PATH_OPTION, node)
            lilv.lilv_node_free(node)
        lilv.lilv_world_load_all(self._world)
        installed = dict(self._installed())
        if uri not in installed:
            nearest = suggest(uri, installed) if installed else ""
            cure = f" ({nearest})" if nearest.startswith("did") else ""
            raise RtrumpetError(f"there is no LV2 plug-in {uri}; install it or mend the uri{cure}")
        self.pointer = installed[uri]

    def _installed(self) -> Iterator[tuple[str, int]]:
        lilv, plugins = self.lilv, self.lilv.lilv_world_get_all_plugins(self._world)
        place = lilv.lilv_plugins_begin(plugins)
        while not lilv.lilv_plugins_is_end(plugins, place):
            plugin = lilv.lilv_plugins_get(plugins, place)
            yield lilv.lilv_node_as_string(lilv.lilv_plugin_get_uri(plugin)).decode(), plugin
            place = lilv.lilv_plugins_next(plugins, place)

    def _node(self, uri: str) -> int:
        if uri not in self._nodes:
            self._nodes[uri] = self.lilv.lilv_new_uri(self._world, uri.encode())
        return self._nodes[uri]

    @property
    def is_hard_real_time(self) -> bool:
        feature = self._node(f"{CORE}hardRTCapable")
        return bool(self.lilv.lilv_plugin_has_feature(self.pointer, feature))

    def needs_more_than(self, features: list[str]) -> bool:
        needed = self.lilv.lilv_plugin_get_required_features(self.pointer)
        met = sum(self.lilv.lilv_nodes_contains(needed, self._node(uri)) for uri in features)
        unmet: int = self.lilv.lilv_nodes_size(needed) - met
        self.lilv.lilv_nodes_free(needed)
        return unmet > 0

    def _has(self, port: tuple[int, int], name: str) -> bool:
        return bool(self.lilv.lilv_port_has_property(*port, self._node(f"{CORE}{name}")))

    def _least_bytes(self, port: tuple[int, int]) -> int:
        node = self.lilv.lilv_port_get(*port, self._node(_LEAST_BYTES))
        size: int = self.lilv.lilv_node_as_int(node) if node else 0
        self.lilv.lilv_node_free(node)
        return size

    def ports(self, rate_hz: int = _USUAL_RATE_HZ) -> Iterator[Port]:
        lilv, count = self.lilv, self.lilv.lilv_plugin_get_num_ports(self.pointer)
        ranges = [(ctypes.c_float * count)() for _ in range(3)]
        lilv.lilv_plugin_get_port_ranges_float(self.pointer, *ranges)
        for index, values in enumerate(zip(*ranges, strict=True)):
            port = self.pointer, lilv.lilv_plugin_get_port_by_index(self.pointer, index)
            kinds = (
                k for k, uri in _PORT_KINDS.items() if lilv.lilv_port_is_a(*port, self._node(uri))
            )
            scale = rate_hz if self._has(port, "sampleRate") else 1
            # Six digits, so that a bound of 0.1 admits 0.1. What is not stated comes as NaN.
            low, high = (float(f"{x * scale:.6g}") for x in values[:2])
            # LV2 scales only the bounds, but plug-ins from LADSPA state the default like them.
            default = values[2] * (scale if values[0] <= values[2] <= values[1] else 1)
            yield Port(
                lilv.lilv_node_as_string(lilv.lilv_port_get_symbol(*port)).decode(),
                next(kinds, "other"),
                lilv.lilv_port_is_a(*port, self._node(f"{CORE}InputPort")),
                -math.inf if math.isnan(low) else low,
                math.inf if math.isnan(high) else high,
                0.0 if math.isnan(default) else default,
                self._has(port, "connectionOptional"),
                self._has(port, "isSideChain"),
                self._least_bytes(port),
            )

    def __del__(self) -> None:
        if hasattr(self, "_world"):
            for node in self._nodes.values():
                self.lilv.lilv_node_free(node)
            self.lilv.lilv_world_free(self._world)
