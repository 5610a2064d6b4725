"""The cash account of a position along simulated paths, held or unwound."""
