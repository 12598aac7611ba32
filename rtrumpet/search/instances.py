"""The controls of any synthesiser, from the most alike sound it has made (D'haes 2004, ch. 1)."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Floats
from rtrumpet.search.batch import find_all_nearest
from rtrumpet.search.nearest import new_search
from rtrumpet.search.tree import Tree, build_tree

Sound = TypeVar("Sound")


class Instances(NamedTuple):
    """A row for each sound. Distance is Euclidean, so scale each feature by its importance."""

    controls: Floats
    features: Floats


def play_instances(
    synthesise: Callable[[Floats], Sound],
    describe: Callable[[Sound], Floats | None],
    controls: Floats,
) -> Instances:
    """Play each row of controls, and keep those whose sound has a description (eq. 1.4)."""
    kept, features = [], []
    for row in controls:
        description = describe(synthesise(row))
        if description is not None:
            kept.append(row)
            features.append(np.array(description))  # a copy: analysers reuse their arrays
    if not kept:
        raise RtrumpetError("no sound could be described; try other controls")
    return Instances(np.array(kept, np.float64), np.array(features, np.float64))


def look_up_controls(instances: Instances, features: Floats, tree: Tree | None = None) -> Floats:
    """For each row, the nearest instance's controls (eq. 1.5).

    To look up more than once, pass `build_tree(instances.features)`.
    """
    if tree is None:
        tree = build_tree(instances.features)
    elif tree.points.shape != instances.features.shape:
        raise RtrumpetError("the tree holds other points; build it from the instances' features")
    indices, squared_distances = find_all_nearest(tree, new_search(tree), features)
    if not np.isfinite(squared_distances).all():
        raise RtrumpetError("some features are not finite; leave those rows out")
    return instances.controls[indices[:, 0]]
