"""Fitting how the player starts, holds, joins and ends notes to recordings of real players."""
