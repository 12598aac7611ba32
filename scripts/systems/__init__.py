"""The program on other Pythons, sound servers, operating systems and processors."""
