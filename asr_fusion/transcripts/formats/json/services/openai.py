"""OpenAI's streamed events. Its other responses are read as Whisper's."""

from collections.abc import Iterator

from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.tools.whisper import segment_words

_KINDS = ("transcript.text.", "conversation.item.input_audio_transcription.")


def _read(events: Iterator[Node]) -> Iterator[Passage]:
    deltas: dict[str, list[Node]] = {}
    is_diarized = False
    for event in events:
        item = event.text("item_id")
        if event.has("delta"):
            deltas.setdefault(item, []).append(event)
            continue
        deltas.pop(item, None)
        if event.text("type").endswith(".segment"):
            is_diarized = True
            yield Passage(event, segment_words(event))
        elif not is_diarized:  # Else the closing event only repeats the segments.
            yield Passage(event, spell([], event.text("text", "transcript")))
    if unfinished := [event for item in deltas.values() for event in item]:
        text = "".join(event.text("delta") for event in unfinished)
        yield Passage(unfinished[0], spell([], text), is_interim=True)


def _matches(event: Node) -> bool:
    kind = event.get("type")
    return isinstance(kind, str) and kind.startswith(_KINDS) and not kind.endswith(".failed")


LIVE = Dialect("OpenAI", _matches, _read)
