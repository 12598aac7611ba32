"""Gesture files: CSV, SDIF and the compact format."""
