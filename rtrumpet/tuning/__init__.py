"""Finding by trial how to play each note of a preset, in tune and with its timbre."""
