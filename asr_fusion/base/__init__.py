"""What every package builds on: errors, safe writes, versioned files, progress."""
