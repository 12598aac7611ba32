"""From the tracks of a song to the players of a section, and the MIDI that each is to play."""
