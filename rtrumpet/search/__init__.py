"""Nearest neighbours by principal components. It knows nothing of sound."""
