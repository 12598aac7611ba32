"""A first estimate of the controls, from sounds that the model has made before."""
