"""The checks of `rtrumpet doctor`."""
