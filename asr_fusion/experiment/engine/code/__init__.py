"""The code that a stage depends on, found by following the names that it uses."""
