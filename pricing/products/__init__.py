"""Contract terms and their legs."""
