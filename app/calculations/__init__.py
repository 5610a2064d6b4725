"""One module a calculation, each declaring a `Calculation`."""
