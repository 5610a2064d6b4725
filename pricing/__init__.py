"""Portfolio credit mathematics, usable as a plain library."""
