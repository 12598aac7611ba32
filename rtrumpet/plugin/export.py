"""The kernels as LLVM's text, which a C compiler turns into code for any processor."""

import functools
import re
from typing import Any

from llvmlite import binding
from numba import types

from rtrumpet.native.compiler import compiled_module
from rtrumpet.plugin.instance import control, play

VARIANT = "VARIANT"  # in the two names that C calls; the build puts the processor's there
KERNELS: dict[str, tuple[Any, Any]] = {
    "play": (play, (types.int64,) * 4),
    "control": (control, (*[types.int64] * 4, types.float64)),
}
_OF_THIS_MACHINE = re.compile(r'(?m)^target .*$|"(target|tune)-(cpu|features)"="[^"]*"')


@functools.cache
def export_kernel(name: str) -> str:
    """In C, it takes the addresses of its result and of an unused error first."""
    text, mangled = compiled_module(*KERNELS[name])
    module = binding.parse_assembly(text)
    for value in (*module.functions, *module.global_variables):
        if value.name == mangled:
            value.name, value.linkage = f"rtrumpet_{name}_{VARIANT}", "external"
            value.visibility = "hidden"
        elif not value.is_declaration:
            value.linkage = "internal"
    return _OF_THIS_MACHINE.sub("", str(module))
