"""The JSON of transcription services, one module for each."""
