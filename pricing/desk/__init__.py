"""A desk's day on a book that is kept: marks, net risk, stresses, profit by cause and value at risk."""
