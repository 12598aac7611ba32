"""From a sound to the gestures that play it."""

from enum import IntEnum


class Method(IntEnum):
    """Each adds to the one before. It is here so that `rtrumpet --help` need not load numpy."""

    LOOKUP = 0
    CONDITIONAL = 1
    CLOSED_LOOP = 2


METHODS_BY_NAME = {method.name.lower().replace("_", "-"): method for method in Method}
