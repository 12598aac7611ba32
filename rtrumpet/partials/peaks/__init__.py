"""Spectral peaks and their linking, which the chirp and STFT analysers share."""
