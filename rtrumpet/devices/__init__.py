"""The engine, and everything that touches a device."""
