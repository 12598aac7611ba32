"""Editing tables of gestures."""
