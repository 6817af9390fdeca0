"""Stages that work on the transcripts of several systems."""
