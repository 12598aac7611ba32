"""Remote control by Open Sound Control."""
