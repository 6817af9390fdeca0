"""Evidence for `fuse` from the audio and from neural language models."""
