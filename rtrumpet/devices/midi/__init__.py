"""MIDI ports, through python-rtmidi."""
