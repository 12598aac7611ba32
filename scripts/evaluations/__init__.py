"""How well the analysers, the learner and the follower do on recordings."""
