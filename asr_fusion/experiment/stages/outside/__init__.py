"""Streams and systems that other people's toolkits and models supply."""
