"""Words: lexicons and n-gram models."""
