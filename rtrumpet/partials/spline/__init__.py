"""Partials as splines that are fitted to the waveform (Röbel 2006)."""
