"""Harmonics from windows a few periods long (D'haes 2004)."""
