"""Discount and survival curves, and discount curves from rate quotes."""
