"""Hashes and random numbers that are the same on every machine."""

import hashlib

import numpy as np


def fingerprint_of(*parts: object) -> str:
    """A short hash of strings and numbers, the same on every machine."""
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:32]


def seeded_generator(*parts: object) -> np.random.Generator:
    """Random numbers that depend on `parts` alone."""
    return np.random.default_rng(int(fingerprint_of(*parts), 16))
