"""Made-up data for the examples of the API."""
