"""Which systems complement each other, and which to combine."""
