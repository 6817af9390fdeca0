"""Aligning transcripts into slots, in each of which the systems compete."""
