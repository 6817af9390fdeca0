"""Fusion of features, of state scores and of words, one subpackage each."""
