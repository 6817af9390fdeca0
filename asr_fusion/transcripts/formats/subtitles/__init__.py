"""SRT and WebVTT: one recording as timed cues."""

from asr_fusion.transcripts.formats.subtitles.cues import looks_like_srt as looks_like_srt
from asr_fusion.transcripts.formats.subtitles.cues import looks_like_vtt as looks_like_vtt
from asr_fusion.transcripts.formats.subtitles.reading import read as read
from asr_fusion.transcripts.formats.subtitles.writing import write_srt as write_srt
from asr_fusion.transcripts.formats.subtitles.writing import write_vtt as write_vtt
