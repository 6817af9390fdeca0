"""Rules that pick a winner in each slot, how they are fitted, and their files."""
