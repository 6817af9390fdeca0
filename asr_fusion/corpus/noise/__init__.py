"""Additive noise: where it comes from, how it is mixed in, and which utterance gets which."""
