"""Plain text: the words of one recording, which is named after the file."""

from collections.abc import Sequence

from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript


def read(source: Source) -> list[Transcript]:
    return [Transcript.from_text(source.stem, " ".join(line for _, line in source.lines()))]


def write(transcripts: Sequence[Transcript]) -> str:
    (transcript,) = transcripts
    return transcript.text + "\n"
