"""Faults of a whole stretch of one system's output, which a vote word by word does not undo."""
