"""Local intensity: a top-down model, in which the number of defaults is itself a Markov chain."""
