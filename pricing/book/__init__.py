"""Trades and books: their values, sensitivities, hedges, scenarios and profit by cause."""
