"""The nearest neighbours of many queries in one call."""

import numpy as np

from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Floats, Integers, entry_point
from rtrumpet.search.decomposition import Tree
from rtrumpet.search.nearest import Search, find_nearest


@entry_point(nogil=True)
def _find_each(
    tree: Tree, search: Search, queries: Floats, indices: Integers, squared_distances: Floats
) -> None:
    for row in range(len(queries)):
        find_nearest(tree, search, queries[row])
        for rank in range(len(search.indices)):
            indices[row, rank] = search.indices[rank]
            squared_distances[row, rank] = search.squared_distances[rank]


def find_all_nearest(tree: Tree, search: Search, queries: Floats) -> tuple[Integers, Floats]:
    """The indices and squared distances that `find_nearest` gives, a row for each query."""
    queries = np.ascontiguousarray(queries, np.float64)
    if queries.shape[1:] != tree.points.shape[1:]:
        raise RtrumpetError(
            f"the queries have the shape {queries.shape}; give rows of {tree.points.shape[1]}"
        )
    shape = len(queries), len(search.indices)
    indices, squared_distances = np.empty(shape, np.int64), np.empty(shape)
    _find_each(tree, search, queries, indices, squared_distances)
    return indices, squared_distances
