"""Mixtures of diagonal Gaussians, and their update."""
