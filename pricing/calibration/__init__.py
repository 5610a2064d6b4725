"""Fitting models to quotes, and the bounds that quotes set without a model."""
