"""Transcripts: their records, normalisers and file formats."""

from asr_fusion.transcripts.normalizers import NORMALIZERS, Normalizer, normalize
from asr_fusion.transcripts.reading import read_systems, read_transcripts, read_with_references
from asr_fusion.transcripts.records import Seconds, Segment, Transcript, Transcripts, Word
from asr_fusion.transcripts.writing import write_systems, write_transcripts

__all__ = [
    "NORMALIZERS",
    "Normalizer",
    "Seconds",
    "Segment",
    "Transcript",
    "Transcripts",
    "Word",
    "normalize",
    "read_systems",
    "read_transcripts",
    "read_with_references",
    "write_systems",
    "write_transcripts",
]
