"""Bringing transcripts to the spelling that the recogniser will use."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from asr_fusion.corpus.splits import Utterances
from asr_fusion.transcripts.records import Transcript

_SENTENCE_PUNCTUATION = re.compile(r"[,!?;:\"“”„«»¿¡。，、！？।؟،]|\w\w\.$")

logger = logging.getLogger(__name__)


def match_spelling(
    splits: Sequence[Utterances], known: Collection[str] | None, normalizer: str | None
) -> list[Utterances]:
    """The splits with their words normalised, then put in the letter case of the `known` words.

    With no `normalizer` named, prose gets "basic" and all else stays as it is.
    """
    if normalizer is None:
        words = {word for utterance in splits[0] for word in utterance.words}
        normalizer = "basic" if _is_prose(words, known) else "none"
        if normalizer == "basic":
            logger.warning(
                "the transcripts have punctuation or mixed case, so they are read in lower case "
                "without punctuation; corpus.normalize=none keeps them as they are"
            )
    if normalizer != "none":
        splits = [_normalized(split, normalizer) for split in splits]
    if known is None:
        return list(splits)
    by_folded = {word.casefold(): word for word in sorted(known)}

    def respelled(words: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(w if w in known else by_folded.get(w.casefold(), w) for w in words)

    return [tuple(replace(u, words=respelled(u.words)) for u in split) for split in splits]


def _is_prose(words: set[str], known: Collection[str] | None) -> bool:
    if known is not None:
        return any(_SENTENCE_PUNCTUATION.search(word) for word in words if word not in known)
    has_mixed_case = len({word.casefold() for word in words}) < len(words)
    return has_mixed_case or any(_SENTENCE_PUNCTUATION.search(word) for word in words)


def _normalized(split: Utterances, normalizer: str) -> Utterances:
    from asr_fusion.transcripts import normalize

    written = {u.id: Transcript.from_text(u.id, " ".join(u.words)) for u in split}
    normal = normalize(written, normalizer)
    return tuple(replace(u, words=tuple(normal[u.id].tokens)) for u in split)
