"""What the commands share that play on a device."""
