"""Training the network that tells the player from the room."""
