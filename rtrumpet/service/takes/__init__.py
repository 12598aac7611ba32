"""Recording what is played: the sound, and all that it takes to play it again."""
