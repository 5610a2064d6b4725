"""Reading a request: strict JSON, size limits, and faults that name their field and a remedy."""
