"""The range of prices that an index's quotes allow, by linear programming."""
