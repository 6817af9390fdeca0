"""From frame scores to words: the search network, the beam search and its word lattice."""
