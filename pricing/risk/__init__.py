"""Risk of one pool under one model: the adjoint of each product, and concentration."""
