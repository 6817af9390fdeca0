"""SRT and WebVTT: one recording as timed cues."""

from asr_fusion.transcripts.formats.subtitles.cues import looks_like_srt, looks_like_vtt
from asr_fusion.transcripts.formats.subtitles.reading import read
from asr_fusion.transcripts.formats.subtitles.writing import write_srt, write_vtt

__all__ = ["looks_like_srt", "looks_like_vtt", "read", "write_srt", "write_vtt"]
