"""A sound as sinusoidal partials: four analysers, one result and one synthesiser."""

# Each is a sub-folder. They are listed here so that `rtrumpet --help` need not load numpy.
ANALYSERS = ("harmonic", "spline", "chirp", "stft")
