"""MusicXML, played as a brass player would read it."""
