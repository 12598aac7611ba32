"""The process that runs the effects, live or for a render, and the way to it and back."""
