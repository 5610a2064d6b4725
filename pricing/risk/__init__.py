"""Sensitivities, scenarios and concentration."""
