"""All that touches the system: audio, MIDI ports, the clock, signals and the terminal."""
