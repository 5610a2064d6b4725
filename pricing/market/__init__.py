"""One day's market: its rates, credits and indices, their curves, and shifts of them."""
