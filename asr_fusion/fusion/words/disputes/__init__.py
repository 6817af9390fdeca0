"""From transcripts as people write them to disputes: stretches, and the rival readings of each."""
