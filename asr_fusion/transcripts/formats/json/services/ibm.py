"""IBM Watson: words' times, confidences and speakers in three lists."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from asr_fusion.transcripts.alternatives import Choice
from asr_fusion.transcripts.formats.json.choices import choices_in, choices_of_each
from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.words import Fields, in_turns
from asr_fusion.transcripts.records import Seconds

_WORD = Fields(("word",))
_HESITATION = "%HESITATION"


def _read(messages: Iterator[Node]) -> Iterator[Passage]:
    passages: list[Passage] = []
    turns: dict[Seconds | None, str | None] = {}
    for message in messages:
        is_job = message.first("results").has("results")
        for response in message.children("results") if is_job else [message]:
            passages += map(_result, response.children("results"))
            # A live session sends labels after their words, and may correct them later still.
            labels = response.children("speaker_labels")
            turns |= {label.time("from"): label.speaker("speaker") for label in labels}
    words = iter(in_turns([word for it in passages for word in it.words], turns.items()))
    return (replace(it, words=list(islice(words, len(it.words)))) for it in passages)


def _result(result: Node) -> Passage:
    best = result.first("alternatives")
    timed = _WORD.words(best.children("timestamps", fields=("word", "start", "end")))
    rated = _WORD.words(best.children("word_confidence", fields=("word", "confidence")))
    if len(timed) == len(rated):
        timed = [replace(t, confidence=r.confidence) for t, r in zip(timed, rated, strict=True)]
    words = spell(timed or rated, best.text("transcript"))
    lists = choices_in(result)
    if result.source.alternatives and not lists:
        lists = choices_of_each(result.children("word_alternatives"), "word")
    return Passage(
        result,
        [word for word in words if word.text != _HESITATION],
        is_interim=result.get("final") is False,
        sounds=[word.text for word in words if word.text == _HESITATION],
        lists=[list(map(_unhesitating, choices)) for choices in lists],
    )


def _unhesitating(choice: Choice) -> Choice:
    return Choice(
        [word for word in choice.words if word not in (_HESITATION, "<eps>")], choice.score
    )


def _matches(message: Node) -> bool:
    result = message.first("results")
    return (
        message.has("result_index")
        or message.first("speaker_labels").has("from")
        or result.has("final", "result_index")
        or result.first("alternatives").has("timestamps", "word_confidence")
    )


RESULTS = Dialect("IBM Watson", _matches, _read)
