"""The trumpet's own sound, which a loudspeaker carries back into the microphone."""
