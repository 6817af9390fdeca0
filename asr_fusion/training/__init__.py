"""Lightning modules for EM and for frame classifiers, and the ranks that run them."""
