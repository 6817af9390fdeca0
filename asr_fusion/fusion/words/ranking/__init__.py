"""Ranking the rivals of each dispute by what can be known without references or names."""
