"""What the JSON formats share: parsing, and words as objects with times and a confidence."""

import json
import unicodedata
from collections.abc import Sequence
from typing import Any

from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Word, split_words
from asr_fusion.transcripts.timing import respell

_CONFIDENCE_KEYS = ("probability", "confidence", "score")


def parse(source: Source, text: str, first_line: int = 1) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        problem = f"not valid JSON ({error.msg}). Mend it, or save the file again"
        raise source.error(first_line + error.lineno - 1, problem) from None
    except (RecursionError, ValueError):
        raise source.error(first_line, "this JSON is too deep to be a transcript") from None


def objects(source: Source, value: object, place: int | str, what: str) -> list[dict[str, Any]]:
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise source.error(place, f"'{what}' must be a list of objects")
    return value


def text_of(source: Source, item: dict[str, Any], keys: Sequence[str], place: int | str) -> str:
    """The text under the first of `keys` that `item` has. JSON's null is no text."""
    key = next((key for key in keys if key in item), None)
    if key is None or isinstance(item[key], list | dict):
        raise source.error(place, f"expected text under '{keys[0]}'")
    # Escapes can spell decomposed accents, and half of a surrogate pair, which no file can hold.
    text = "" if item[key] is None else str(item[key]).encode(errors="replace").decode()
    return unicodedata.normalize("NFC", text)


def read_words(source: Source, value: object, place: int | str) -> list[Word]:
    """Words in the list's order, whatever their times. Confidences are not yet scaled."""
    items = objects(source, value, place, "words")
    texts = [text_of(source, item, ("word", "text"), place) for item in items]
    # Whisper begins each word with a space, and gives "3.5" as the pieces " 3" and ".5".
    spaced = any(text.startswith(" ") for text in texts)
    groups: list[list[Word]] = []
    for item, text in zip(items, texts, strict=True):
        confidence = next((item[key] for key in _CONFIDENCE_KEYS if key in item), None)
        piece = Word(
            text,
            source.number(item.get("start"), place, "start"),
            source.number(item.get("end"), place, "end"),
            source.number(confidence, place, "confidence"),
        )
        if spaced and groups and text[:1] in tuple("-.,'’%&/:"):
            groups[-1].append(piece)
        else:
            groups.append([piece])
    return [
        word
        for group in groups
        for word in respell(group, split_words("".join(piece.text for piece in group)))
    ]


def with_probabilities(
    source: Source, utterances: Sequence[tuple[int | str, list[Word]]]
) -> list[tuple[Word, ...]]:
    """The words of each place, with confidences scaled by one rule for the whole file."""
    places = [place for place, words in utterances for _ in words]
    raw = [word.confidence for _, words in utterances for word in words]
    scaled = iter(source.probabilities(raw, places))
    return [
        tuple(Word(word.text, word.start, word.end, next(scaled)) for word in words)
        for _, words in utterances
    ]


def word_object(word: Word, confidence_key: str) -> dict[str, object]:
    numbers = {"start": word.start, "end": word.end, confidence_key: word.confidence}
    return {"word": word.text} | {k: round(v, 6) for k, v in numbers.items() if v is not None}
