"""Bringing transcripts to the spelling that the recogniser will use."""

import logging
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from asr_fusion.corpus.splits import Utterances
from asr_fusion.language.lexicon import Lexicon, Pronunciation, is_tag
from asr_fusion.transcripts.records import Transcript

_SENTENCE_PUNCTUATION = re.compile(r"[,!?;:\"“”„«»¿¡。，、！？।؟،]|\w\w\.$")

logger = logging.getLogger(__name__)


def match_spelling(
    splits: Sequence[Utterances],
    known: Collection[str] | None,
    normalizer: str | None,
    recase: bool = False,
) -> list[Utterances]:
    """The splits with their words normalised, then put in the letter case of the `known` words.

    With no `normalizer` named, prose gets "basic" and all else stays as it is. `recase` is
    that of `speller`.
    """
    if normalizer is None:
        words = {word for utterance in splits[0] for word in utterance.words}
        normalizer = "basic" if is_prose(words, known) else "none"
        if normalizer == "basic":
            logger.warning(
                "the transcripts have punctuation or mixed case, so they are read in lower case "
                "without punctuation; corpus.normalize=none keeps them as they are"
            )
    if normalizer != "none":
        splits = [_normalized(split, normalizer) for split in splits]
    if known is None:
        return list(splits)
    respelled = speller(known, recase)
    return [tuple(replace(u, words=tuple(map(respelled, u.words))) for u in s) for s in splits]


def speller(known: Collection[str], recase: bool) -> Callable[[str], str]:
    """A function that puts a word in the letter case in which it is `known`.

    With `recase`, an unknown word takes the case of nearly all known words, if they have one.
    """
    by_folded = {word.casefold(): word for word in sorted(known)}
    cases = (str.lower, str.upper) if recase else ()
    usual = next((c for c in cases if sum(c(w) == w for w in known) > 0.9 * len(known)), str)

    def respelled(word: str) -> str:
        if word in known:
            return word
        return by_folded.get(word.casefold()) or (word if is_tag(word) else usual(word))

    return respelled


def in_case_of(words: Collection[str], lexicon: Lexicon) -> Lexicon:
    """`lexicon` in the letter case of `words`, if it has next to none of them as they are."""
    if 10 * sum(word in lexicon.pronunciations for word in words) >= len(words):
        return lexicon
    respelled = speller(words, recase=True)
    merged: dict[str, dict[Pronunciation, None]] = {}
    for word, variants in lexicon.pronunciations.items():
        merged.setdefault(respelled(word), {}).update(dict.fromkeys(variants))
    return replace(lexicon, pronunciations={word: tuple(merged[word]) for word in sorted(merged)})


def is_prose(words: set[str], known: Collection[str] | None) -> bool:
    if known is not None:
        return any(_SENTENCE_PUNCTUATION.search(word) for word in words if word not in known)
    has_mixed_case = len({word.casefold() for word in words}) < len(words)
    return has_mixed_case or any(_SENTENCE_PUNCTUATION.search(word) for word in words)


def normalized_lines(lines: Sequence[str], normalizer: str) -> list[str]:
    from asr_fusion.transcripts import normalize

    written = {str(n): Transcript.from_text(str(n), line) for n, line in enumerate(lines)}
    normal = normalize(written, normalizer)
    return [" ".join(normal[id].tokens) for id in written]


def _normalized(split: Utterances, normalizer: str) -> Utterances:
    lines = normalized_lines([" ".join(u.words) for u in split], normalizer)
    return tuple(replace(u, words=tuple(t.split())) for u, t in zip(split, lines, strict=True))
