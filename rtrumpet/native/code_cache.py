"""Keeps numba's compiled code in our own cache. Its private names are used in this file only.

numba's own files have no checksum, a full disk raises from within a call, and two processes that
compile different signatures at once can file one's code under the other's name.
"""

import hashlib
import itertools
import os
import pickle
from collections.abc import Callable
from typing import Any

from numba.core import sigutils
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from rtrumpet.cache import cache_folder, has_entry, read_entry, write_entry
from rtrumpet.errors import log
from rtrumpet.native.linking import kernels_named_in
from rtrumpet.native.pipeline import Pipeline

# Symbols are numbered from 1 in every process. Loaded together, two with one name would be merged.
FunctionIdentity._unique_ids = itertools.count(int.from_bytes(os.urandom(5)))


class _CodeCache(FunctionCache):  # type: ignore[misc]
    """One entry for each function, signature and processor, and so no index."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_func, self._name = function, function.__name__.strip("<>")

    @property
    def cache_path(self) -> str:
        return str(cache_folder())

    def _entry(self, signature: Any, codegen: Any) -> str:
        function, (arguments, _) = self._py_func, sigutils.normalize_signature(signature)
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        key = place, self._index_key([str(kind) for kind in arguments], codegen)
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"

    def has(self, signature: Any, codegen: Any) -> bool:
        return has_entry(self._entry(signature, codegen))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (stored := read_entry(self._entry(signature, context.codegen()))) is None:
            return None
        if b"NRT_" in stored:  # only numba's runtime needs this half second of imports
            context.refresh()
        for callee in kernels_named_in(stored):
            callee.link()
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            log.warning(f"{self._name} cannot be cached; pass it its large arrays and pointers")
        else:
            write_entry(self._entry(signature, result.codegen), dumps(result._reduce()))


def with_cache(dispatcher: Any, function: Callable[..., Any]) -> Any:
    """What `cache=True` would do for `numba.njit`."""
    dispatcher._cache = _CodeCache(function)
    return dispatcher


def cached_cfunc(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """What `numba.cfunc` does, which compiles at once and so leaves no moment to set a cache."""
    callback = CFunc(function, sigutils.normalize_signature(signature), {}, dict(options), Pipeline)
    with_cache(callback, function).compile()
    return callback
