"""Partials as linear chirps, from the ambiguity function (Geier 2006)."""
