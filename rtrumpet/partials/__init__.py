"""A sound as sinusoidal partials: four analysers, one result and one synthesiser."""
