"""A client of JACK, or of PipeWire through the same interface."""
