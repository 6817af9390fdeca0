"""Fusion of state scores: multi-stream products, posterior rules and MAP selection."""
