"""The musician on the audio thread: controls in, gestures out."""
