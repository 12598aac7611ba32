"""The engine and the follower on audio devices, and their real-time threads."""
