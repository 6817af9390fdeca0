"""`fuse` as users call it: from files and the names of models to a transcript."""
