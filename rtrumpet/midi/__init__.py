"""MIDI bytes to controls: notes, breath, bindings, and who plays what."""
