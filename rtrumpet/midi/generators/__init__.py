"""What makes MIDI: the computer keyboard, the demo, and a heard pitch."""
