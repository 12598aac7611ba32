"""`run.py` and `test.py` are the two commands. Run the rest with `python -m`, from the root."""
