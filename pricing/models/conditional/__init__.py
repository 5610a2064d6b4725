"""Conditional independence, and the one engine that prices every model built on it."""
