"""The weights with which the follower chooses among candidate pitches."""
