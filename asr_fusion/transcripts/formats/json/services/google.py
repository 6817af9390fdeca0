"""Google Speech-to-Text, v1 and v2. Its JSON is Protobuf's, which leaves out whatever is zero."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from asr_fusion.transcripts.alternatives import Choice
from asr_fusion.transcripts.formats.json.choices import choices_in
from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, channel_name, one_result
from asr_fusion.transcripts.formats.json.jobs import refuse_unfinished
from asr_fusion.transcripts.formats.json.node import Node, cleaned
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.words import Fields, split
from asr_fusion.transcripts.formats.source import id_of_path
from asr_fusion.transcripts.records import Word, split_words

_WORD = Fields(
    ("word",),
    start=("start_time", "start_offset"),
    end=("end_time", "end_offset"),
    speaker=("speaker_label",),
)
_RESULT_KEYS = ("alternatives", "result_end_time", "result_end_offset")
_FILE_KEYS = ("transcript", "inline_result", "cloud_storage_result", "uri", "error")
_READING = re.compile(r"\|[\u30a0-\u30ff,]+$")  # A Japanese word is followed by its sound.


def _read_results(responses: Iterable[Node]) -> Iterator[Passage]:
    channels: dict[str | None, list[Passage]] = {}
    for response in responses:
        results = [response] if response.has("alternatives") else response.children("results")
        for index, result in enumerate(results):
            channel = channel_name(result.get("channel_tag") or 1, first=1)
            earlier = channels.setdefault(channel, [])
            best = result.first("alternatives")
            words = split(map(_word, best.children("words")))
            text = best.text("transcript")
            if earlier and earlier[-1].is_interim:
                # An interim response is in parts: the stable start, and the rest.
                guess = earlier.pop().words
                text = " ".join([*(word.text for word in guess), text]) if index else text
            lists: Sequence[Sequence[Choice]] = choices_in(result)
            if _is_recap(words, text, earlier):
                lists = [*(it for passage in earlier for it in passage.lists), *lists]
                before = [word.text for passage in earlier for word in passage.words]
                is_whole = len(split_words(text)) >= len(words)
                text = text if is_whole else " ".join([*before, text])
                earlier.clear()
            is_interim = bool(result.get("stability")) and not result.get("is_final")
            words = spell(words, text)
            earlier.append(
                Passage(result, words, channel=channel, is_interim=is_interim, lists=lists)
            )
    return chain.from_iterable(channels.values())


def _word(item: Node) -> Word:
    word = _WORD.piece(item)
    start = 0.0 if word.start is None and word.end is not None else word.start
    # Some SDKs write a zero for a confidence or a speaker that was not asked for.
    speaker = word.speaker or (item.speaker("speaker_tag") if item.get("speaker_tag") else None)
    return Word(_READING.sub("", word.text), start, word.end, word.confidence or None, speaker)


def _is_recap(words: list[Word], text: str, earlier: list[Passage]) -> bool:
    """With diarisation, v1 lists all words from the start again, now with their speakers."""
    if not (earlier and words and words[0].speaker):
        return False
    first = next((passage.words[0] for passage in earlier if passage.words), None)
    if first and first.end is not None and words[0].end is not None:
        return words[0].end <= first.end
    return not text.strip() or len(words) > len(split_words(text)) > 1


def _read_batch(response: Node) -> Iterator[Passage]:
    """Of several audio files, each names its recording."""
    files = response.child("results")
    for uri in files.data:
        file = files.member(uri)
        refuse_unfinished(file, is_known=True)
        inline = file.child("inline_result") if file.get("inline_result") else file
        if not inline.has("transcript"):
            raise file.error("the transcript is in Cloud Storage. Download it, and give that file")
        id = id_of_path(cleaned(uri)) if len(files.data) > 1 else None
        for passage in list(_read_results([inline.child("transcript")])) or [Passage(file, [])]:
            yield replace(passage, id=id)


def _is_response(response: Node) -> bool:
    result = response.first("results")
    if result.data:
        return result.has(*_RESULT_KEYS)
    return (
        response.get("results") == []
        or response.has("total_billed_time")
        or response.child("metadata").has("total_billed_duration")
        or response.first("alternatives").has("transcript", "words")
    )


def _is_batch(response: Node) -> bool:
    files = response.child("results")
    return any(files.member(uri).has(*_FILE_KEYS) for uri in islice(files.data, 1))


RESULTS = Dialect("Google", _is_response, _read_results)
BATCH = Dialect("Google", _is_batch, one_result(_read_batch))
