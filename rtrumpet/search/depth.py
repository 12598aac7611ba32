"""The depth at which a tree is fastest, from two timed runs (D'haes 2004, section 2.6)."""

import timeit

import numpy as np

from rtrumpet.native.compiler import Floats
from rtrumpet.search.batch import find_all_nearest
from rtrumpet.search.decomposition import Tree
from rtrumpet.search.nearest import new_search

_TRIAL_QUERIES = 256
_ROUNDS = 3  # the fastest counts, since other work only ever adds time


def count_work(tree: Tree, queries: Floats, count: int) -> Floats:
    """Branched nodes traversed and distances computed, were the tree cut at each depth."""
    search = new_search(tree, count)
    find_all_nearest(tree, search, queries)
    firsts = 2 ** np.arange(tree.depth + 1) - 1
    visits = search.visits
    traversals = np.cumsum(visits)[firsts] - visits[firsts]
    distances = np.add.reduceat(visits * (tree.ends - tree.starts), firsts)
    return np.column_stack([traversals, distances]).astype(np.float64)


def cheapest_depth(work: Floats, seconds_by_depth: dict[int, float]) -> int:
    """Fit the cost of a traversal and of a distance, then price every depth (eqs. 2.32-2.35)."""
    seconds = np.array(list(seconds_by_depth.values()))
    unit_costs = np.linalg.lstsq(work[list(seconds_by_depth)], seconds)[0]
    return int(np.argmin(work @ np.maximum(unit_costs, 0.0)))


def _time_search(tree: Tree, queries: Floats, count: int) -> float:
    search = new_search(tree, count)
    rounds = timeit.repeat(
        lambda: find_all_nearest(tree, search, queries), number=1, repeat=_ROUNDS
    )
    return min(rounds)


def choose_depth(tree: Tree, queries: Floats | None = None, count: int = 1) -> int:
    """For `count` neighbours of queries like these, or else like the tree's own points."""
    if queries is None:
        # A point finds itself at once, so its next neighbour is what shows the work.
        queries, count = tree.points, min(count + 1, len(tree.points))
    # Shuffled, because neighbours in a row would flatter the processor's branch prediction.
    trials = np.random.default_rng(0).permutation(queries)[:_TRIAL_QUERIES]
    work = count_work(tree, trials, count)
    depths = (tree.depth // 2, tree.depth)
    return cheapest_depth(
        work, {depth: _time_search(tree._replace(depth=depth), trials, count) for depth in depths}
    )
