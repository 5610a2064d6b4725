"""From CDS and index quotes to survival curves, on arrays."""
