"""LV2 effects that the audio thread calls itself, for no delay and with no protection."""
