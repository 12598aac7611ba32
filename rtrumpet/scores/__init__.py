"""What is done with a whole piece before it is played: finding its lines, and phrasing them."""
