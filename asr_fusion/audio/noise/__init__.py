"""Additive noise: where it comes from, and how it is mixed in."""
