"""The service: it connects the wire format to the mathematics and the store."""
