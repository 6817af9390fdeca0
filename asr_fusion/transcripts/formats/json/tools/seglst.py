"""SegLST, of MeetEval and the CHiME challenges: one list of the segments of all recordings."""

from collections import Counter
from collections.abc import Iterator

from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.words import Fields, split
from asr_fusion.transcripts.limits import MAX_WORDS
from asr_fusion.transcripts.records import Word

_SEGMENT = Fields(("words",), ("start_time",), ("end_time",))
_OTHER_KEYS = ("session_id", "start_time", "speaker")


def _read(messages: Iterator[Node]) -> Iterator[Passage]:
    """Each session's segments in order of their starts, if all have one."""
    sessions: dict[str, list[tuple[Word, Node]]] = {}
    sizes: Counter[str] = Counter()
    for segment in messages:
        piece = _SEGMENT.piece(segment)
        session = segment.text("session_id").strip()
        sessions.setdefault(session, []).append((piece, segment))
        sizes[session] += len(piece.text.split())
        if sizes[session] > MAX_WORDS:
            raise segment.too_long()
    for session, parts in sessions.items():
        if all(piece.start is not None for piece, _ in parts):
            parts.sort(key=lambda part: part[0].start or 0.0)
        for piece, segment in parts:
            channel = "_".join(segment.text("channel").split()) or None
            yield Passage(segment, split([piece]), session or None, channel)


def _matches(segment: Node) -> bool:
    has_text = segment.has("words") and not isinstance(segment.get("words"), list)
    return has_text and not segment.has("text") and segment.has(*_OTHER_KEYS)


SEGMENTS = Dialect("SegLST", _matches, _read, names_recordings=True)
