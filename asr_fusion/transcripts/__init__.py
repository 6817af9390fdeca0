"""Transcripts: their records, normalisers and file formats."""

from asr_fusion.transcripts.records import Seconds, Transcript, Transcripts, Word

__all__ = ["Seconds", "Transcript", "Transcripts", "Word"]
