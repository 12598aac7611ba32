"""The ten search algorithms of D'haes 2004, Table 2.2, as options of one."""

from enum import IntEnum
from typing import NamedTuple


class Rule(IntEnum):
    """How the planes that lie between a query and a node bound their distance (section 2.3)."""

    DHAES = 0  # the farthest plane alone
    MCNAMES = 1  # projection on each plane in turn
    KIM_PARK = 2  # the distance to the node's box, so the splits must be on axes


class Variant(NamedTuple):
    rule: Rule
    splits_on_axes: bool = False  # or else across the principal component
    uses_spheres: bool = False  # Fukunaga's rule as well
    orders_globally: bool = False  # the nearest waiting node goes next, not the latest


VARIANTS = {
    1: Variant(Rule.DHAES),
    2: Variant(Rule.DHAES, orders_globally=True),
    3: Variant(Rule.DHAES, uses_spheres=True),
    4: Variant(Rule.DHAES, uses_spheres=True, orders_globally=True),
    5: Variant(Rule.MCNAMES),
    6: Variant(Rule.MCNAMES, orders_globally=True),
    7: Variant(Rule.MCNAMES, uses_spheres=True),
    8: Variant(Rule.MCNAMES, uses_spheres=True, orders_globally=True),
    9: Variant(Rule.KIM_PARK, splits_on_axes=True),
    10: Variant(Rule.KIM_PARK, splits_on_axes=True, orders_globally=True),
}
DEFAULT_VARIANT = VARIANTS[3]  # the fastest in scripts/benchmarks/search.py
