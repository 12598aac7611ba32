"""Presets and controller maps as TOML files."""
