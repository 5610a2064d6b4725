"""Hurd and Kuznetsov's affine Markov chain: ratings migrate independently, on one shared stochastic clock."""
