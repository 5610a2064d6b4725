"""The second interface, conditional independence, and the one engine that prices every model built on it."""
