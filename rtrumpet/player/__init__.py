"""The musician: MIDI in, gestures out."""
