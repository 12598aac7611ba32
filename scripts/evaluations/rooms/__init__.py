"""The follower in simulated rooms, beside other pitch trackers."""
