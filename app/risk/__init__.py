"""Shifted markets, and books of trades repriced on them."""
