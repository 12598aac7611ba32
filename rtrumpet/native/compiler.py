"""How the project uses numba: kernels that cannot allocate, over state held in named records."""

import functools
import gc
import typing
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any, ClassVar, Self, TypeVar, cast

import numpy as np
from numba.core import event
from numpy.typing import NDArray

from rtrumpet.errors import log
from rtrumpet.native.code_cache import cached_cfunc, with_cache
from rtrumpet.native.enum_index import allow_enum_indices
from rtrumpet.native.fragments import EntryPoint, Fragment, Subroutine
from rtrumpet.native.known_types import remember_types
from rtrumpet.native.linking import LinkedKernel
from rtrumpet.native.pipeline import LogicPipeline, Pipeline
from rtrumpet.waiting import waiting

Floats = NDArray[np.float64]
Samples = NDArray[np.float32]
Integers = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Complexes = NDArray[np.complex128]
Function = TypeVar("Function", bound=Callable[..., Any])

_ELEMENTS = {Floats: "f8", Samples: "f4", Integers: "i8", Bytes: "u1", Complexes: "c16"}
_LINE_BYTES = 64
_OPTIONS = {
    # Without numba's runtime, code that allocates does not compile.
    "_nrt": False,
    # Division by zero gives infinity. An exception would take the interpreter lock.
    "error_model": "numpy",
    # Not the whole of fastmath: that would remove the checks for NaN.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


@functools.cache
def explain_wait() -> None:
    log.info("compiling for this machine, once only ...")


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """The collector would go through numba's objects again and again."""
    with ExitStack() as undo:
        if gc.isenabled():
            gc.disable()
            undo.callback(gc.enable)
        yield


class _Compilation(event.Listener):  # type: ignore[misc]
    """Explains the wait, the first time that anything of ours is missing from the cache.

    It also rests the garbage collector.
    """

    def __init__(self) -> None:
        self._depth, self._undo = 0, ExitStack()

    def on_start(self, started: Any) -> None:
        is_ours = str(started.data["dispatcher"].py_func.__module__).startswith("rtrumpet.")
        if is_ours and not self._depth:
            explain_wait()
            self._undo.enter_context(waiting("compiling"))
            self._undo.enter_context(without_garbage_collection())
        self._depth += 1

    def on_end(self, ended: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._undo.close()


event.register("numba:compile", _Compilation())
allow_enum_indices()
remember_types()


def kernel(function: Function) -> Function:
    """Compile a function into the compiled code that calls it."""
    return cast(Function, Fragment(function, _OPTIONS))


def kernel_as_written(function: Function) -> Function:
    """A kernel whose sums and products keep their order, as that decides how long a loop waits."""
    return cast(Function, Fragment(function, _OPTIONS | {"fastmath": {"contract"}}))


def subroutine(function: Function) -> Function:
    """A kernel for logic: it is called, not copied into each caller, and rounds as Python does."""
    return cast(Function, Subroutine(function, _OPTIONS | {"fastmath": False}))


def linked_kernel(function: Function) -> Function:
    """A large kernel, which is compiled and cached by itself, once for all its callers."""
    return cast(Function, with_cache(LinkedKernel(function, _OPTIONS, Pipeline)))


def linked_logic(function: Function) -> Function:
    """A linked kernel of many branches and no hot loop, which is optimised lightly."""
    return cast(Function, with_cache(LinkedKernel(function, _OPTIONS, LogicPipeline)))


def entry_point(*, nogil: bool) -> Callable[[Function], Function]:
    """Compile a function for Python to call, and keep it in the cache.

    A short one should keep the interpreter lock: winning it back can take milliseconds.
    """

    def decorate(function: Function) -> Function:
        return cast(Function, with_cache(EntryPoint(function, _OPTIONS, nogil)))

    return decorate


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function for a C library to call, and keep it in the cache."""
    return cached_cfunc(function, signature, _OPTIONS)


Item = TypeVar("Item")
Matrix = dict[tuple[int, int], Item]  # as a list does for a row, it tells mypy what an index gives


class Record:
    """A C struct declared like a dataclass, whose fields Python and kernels both reach by name.

    A field is a float, an int, a bool, another Record, or an array: `Annotated[Floats, *shape]`,
    `Annotated[list[AnotherRecord], count]` or `Annotated[Matrix[AnotherRecord], rows, columns]`.
    `Annotated[ANamedTuple, example]` is room for a tuple of the example's size, which `fill` sets.
    """

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        cls.dtype = _struct({name: _field_type(x) for name, x in cls.__annotations__.items()})

    @classmethod
    def zeroed(cls) -> Self:
        return cast(Self, cls.table(1)[0])

    @classmethod
    def table(cls, count: int) -> Any:
        """So many zeroed records in a row. A field's name gives its column."""
        size = count * cls.dtype.itemsize
        room = np.zeros(size + _LINE_BYTES, np.uint8)
        return room[-room.ctypes.data % _LINE_BYTES :][:size].view(cls.dtype).view(np.recarray)


def _struct(fields: dict[str, Any]) -> np.dtype[np.void]:
    formats, offsets, end = list(map(np.dtype, fields.values())), [], 0
    for kind in formats:
        offsets.append(end + -end % _alignment(kind))
        end = offsets[-1] + kind.itemsize
    size = end + -end % max(map(_alignment, formats))
    layout = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
    return cast(np.dtype[np.void], np.dtype(cast(Any, layout), align=True))


def _alignment(kind: np.dtype[Any]) -> int:
    """Samples start on a cache line. Across two, a vector takes twice as long or stalls."""
    if kind.base.fields:
        return max(_alignment(field[0]) for field in kind.base.fields.values())
    return _LINE_BYTES if kind.base == np.float32 and kind.shape else kind.base.alignment


def _field_type(hint: Any) -> Any:
    if typing.get_origin(hint) is Annotated:
        array, *shape = typing.get_args(hint)
        if typing.get_origin(array) in (list, dict):
            return typing.get_args(array)[-1].dtype, tuple(shape)
        return (_ELEMENTS[array], tuple(shape)) if array in _ELEMENTS else _type_like(*shape)
    return hint.dtype if issubclass(hint, Record) else np.int64 if hint is int else hint


def _type_like(example: Any) -> Any:
    if isinstance(example, tuple):
        return _struct({x: _type_like(getattr(example, x)) for x in cast(Any, example)._fields})
    array = np.asarray(example)
    return (array.dtype, array.shape) if array.shape else array.dtype


def fill(record: Any, values: Any) -> None:
    """From a named tuple. An array that is shorter than its room goes at the start."""
    for name, value in zip(values._fields, values, strict=True):
        if isinstance(value, tuple):
            fill(record[name], value)
        elif isinstance(value, np.ndarray):
            record[name][: len(value)] = value
        else:
            record[name] = value


def as_table(record: Record) -> Any:
    """As a table of one, which is quick to pass. For a record, numpy spells out every field."""
    return np.asarray(record).reshape(1)


def address_of(record: Record) -> int:
    return int(np.frombuffer(cast(Any, record).data, np.uint8).ctypes.data)
