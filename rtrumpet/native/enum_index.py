"""An IntEnum as the index of an array, which numba 0.62, the last for Intel Macs, refuses."""

from typing import Any

from numba import types
from numba.core.typing import arraydecl

_index_type = arraydecl.get_array_index_type


def _without_enums(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_without_enums(each) for each in index])
    return types.intp if isinstance(index, types.IntEnumMember) else index


def allow_enum_indices() -> None:
    arraydecl.get_array_index_type = lambda array, index: _index_type(array, _without_enums(index))
