"""From sound to numbers: pitch, harmonics and the spectral envelope."""
