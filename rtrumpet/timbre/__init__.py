"""Hahn's source-filter model of an instrument: learning it, and transforming notes with it."""
