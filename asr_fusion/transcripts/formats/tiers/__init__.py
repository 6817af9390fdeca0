"""Annotations in tiers, of Praat and ELAN."""
