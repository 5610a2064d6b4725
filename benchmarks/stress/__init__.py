"""The service under load and faults. Everything is bounded, and stays on loopback."""
