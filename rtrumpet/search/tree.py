"""A tree ready to search: checked, decomposed, and cut at its fastest depth."""

import numpy as np

from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Floats
from rtrumpet.search.decomposition import Tree, decompose
from rtrumpet.search.depth import choose_depth
from rtrumpet.search.nearest import LARGEST_EXTENT
from rtrumpet.search.variants import DEFAULT_VARIANT, VARIANTS, Rule, Variant

__all__ = ["VARIANTS", "Tree", "Variant", "build_tree"]


def build_tree(
    points: Floats, depth: int | None = None, variant: Variant = DEFAULT_VARIANT
) -> Tree:
    """The depth and the variant change a search's speed, never its result.

    With no depth, trial searches are timed to choose one. Too great a depth is lowered.
    """
    points = np.asarray(points, np.float64)
    if points.ndim != 2 or points.size == 0:
        raise RtrumpetError(f"the points have the shape {points.shape}; give one or more rows")
    if not np.abs(points).max() < LARGEST_EXTENT / (2 * points.shape[1]):
        raise RtrumpetError("some points are not finite, or too large to square; leave them out")
    if variant.rule == Rule.KIM_PARK and not variant.splits_on_axes:
        raise RtrumpetError("Kim and Park's rule needs boxes; set splits_on_axes")
    if depth is not None and depth < 0:
        raise RtrumpetError(f"the depth is {depth}; give 0 or more")

    deepest = len(points).bit_length() - 1
    if depth is not None:
        return decompose(points, min(int(depth), deepest), variant)
    tree = decompose(points, deepest, variant)
    return tree._replace(depth=choose_depth(tree))
