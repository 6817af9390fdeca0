"""Minimum Bayes risk decoding and combination of lattices."""
