"""The engine driven from Python with no device: the library, renders and pyo."""
