"""Fitting the weights of the implied copula and of weighted Monte Carlo."""
