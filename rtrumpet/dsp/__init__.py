"""Signal-processing parts that know nothing of trumpets."""
