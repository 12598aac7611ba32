"""The engine exported as a native plug-in, which needs no Python."""
