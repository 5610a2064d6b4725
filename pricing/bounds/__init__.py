"""The prices that an index's quotes allow a tranche, with no model."""
