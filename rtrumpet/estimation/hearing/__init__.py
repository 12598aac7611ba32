"""What the input does: its pitch, level, notes and timbre."""
