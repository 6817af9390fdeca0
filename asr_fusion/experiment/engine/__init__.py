"""What runs any stage: its keys, the cache, datasets and batches."""
