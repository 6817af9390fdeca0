"""Sound: files, resampling, cutting at pauses, noise and synthetic speech."""
