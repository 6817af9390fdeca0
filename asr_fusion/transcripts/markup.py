"""NIST's markup inside transcripts: alternatives `{ a / b / @ }` and word tags `word;tag`."""

import re
from dataclasses import replace

from asr_fusion.transcripts.records import Transcript

OPEN, OR, CLOSE, NOTHING = MARKUP = ("{", "/", "}", "@")

_TAGS = re.compile(r"(?<!\\);.*")


def parse_markup(transcript: Transcript) -> Transcript:
    """The transcript with each brace and slash of an alternation as a word, and with no tags."""
    words = []
    depth = 0
    for word in transcript.words:
        for part in filter(None, re.split(r"([{}])", word.text)):
            depth += (part == OPEN) - (part == CLOSE)
            for text in re.split(r"(/)", part) if depth > 0 else [part]:
                if text := _TAGS.sub("", text).replace("\\;", ";"):
                    words.append(replace(word, text=text))
    return transcript.with_words(words)
