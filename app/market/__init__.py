"""From a market document to curves and pools."""
