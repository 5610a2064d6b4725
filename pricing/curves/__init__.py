"""Discount and survival curves, and the ways to build them."""
