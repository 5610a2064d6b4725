"""Loss paths, and what is computed on them."""
