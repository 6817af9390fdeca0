"""What `fuse` knows of English: how it is said, what means the same, and what is likely."""
