"""Base correlation: a tranche is the difference of two equity tranches, each under its own Gaussian copula."""
