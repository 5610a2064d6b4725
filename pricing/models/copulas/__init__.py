"""One small file a copula, and the links and quadratures that they share."""
