"""The baseline: peaks of a short-time Fourier transform."""
