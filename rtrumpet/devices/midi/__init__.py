"""MIDI ports on ALSA, Core MIDI and Windows, through RtMidi."""
