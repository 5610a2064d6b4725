"""The wire format: pydantic models only."""
