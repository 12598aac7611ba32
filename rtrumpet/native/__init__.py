"""How numba is used: kernels, records, vector lanes, atomics and the code cache."""
