"""Work on other cores: threads, child processes, and the memory that they share."""
