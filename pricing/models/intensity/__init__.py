"""Intensity models: names default independently, given a clock that they all share."""
