"""Long runs of random music."""
