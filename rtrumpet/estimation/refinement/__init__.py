"""Analysis by synthesis: the estimate is played, compared with the input and corrected."""
