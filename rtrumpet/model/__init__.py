"""The instrument: gestures in, samples out."""
