"""Checking the installation, and making the generated files again."""
