"""Whisper's English normaliser, with times and confidences carried across its rewriting."""

from collections.abc import Sequence
from functools import cache

from rapidfuzz.distance import Indel
from whisper_normalizer.english import EnglishTextNormalizer

from asr_fusion.transcripts.letters import is_foreign, lower_case
from asr_fusion.transcripts.records import Word, WordColumns
from asr_fusion.transcripts.timing import respell

_STAND_INS = 0x20000
"""The first of some 42,000 Han letters that the library leaves as they are."""


class EnglishRewriter:
    """The library rewrites whole texts, so its output is aligned back to the words it came from."""

    def __init__(self) -> None:
        self._library = EnglishTextNormalizer()
        self._alone = cache(lambda text: self._rewrite([text]))

    def __call__(self, words: WordColumns) -> WordColumns:
        texts = self._rewrite(words.texts)
        if not texts or (not words.speakers and {*words.starts, *words.confidences} <= {None}):
            return WordColumns.bare(texts)
        return WordColumns.of(_carry_over(self._rewrite_singly(words.words(), set(texts)), texts))

    def _rewrite(self, tokens: Sequence[str]) -> list[str]:
        try:
            return self._spare_other_scripts(" ".join(tokens).replace("’", "'")).split()
        except (AssertionError, ValueError):
            # The library gives up on some odd runs of numbers. Lose only the context of those.
            if len(tokens) == 1:
                return tokens[0].lower().split()
            half = len(tokens) // 2
            return self._rewrite(tokens[:half]) + self._rewrite(tokens[half:])

    def _spare_other_scripts(self, text: str) -> str:
        """The library would strip their vowel signs and accents, so it sees stand-ins instead."""
        if text.isascii() or not any(map(is_foreign, set(text))):
            return self._library(text)
        text = lower_case(text)
        foreign = "".join(filter(is_foreign, set(text)))
        stand_ins = "".join(chr(_STAND_INS + number) for number in range(len(foreign)))
        rewritten = self._library(text.translate(str.maketrans(foreign, stand_ins)))
        return rewritten.translate(str.maketrans(stand_ins, foreign))

    def _rewrite_singly(self, words: Sequence[Word], output: set[str]) -> list[Word]:
        """Each word rewritten with no context, which leaves only true merges to be aligned."""
        result = []
        for word in words:
            plain = word.text.lower().rstrip(".,?!")
            parts = [plain] if plain in output else self._alone(plain)
            if parts == [word.text]:
                result.append(word)
            else:
                result += respell([word], parts)
        return result or list(words)


def _carry_over(sources: list[Word], texts: list[str]) -> list[Word]:
    """`texts` as words. Each stretch that differs takes the span of the sources it replaces."""
    result: list[Word] = []
    used = 0
    for block in Indel.opcodes([word.text for word in sources], texts).as_matching_blocks():
        if len(result) < block.b:
            replaced = sources[used : block.a]
            if not replaced:
                neighbour = sources[max(used - 1, 0)]
                time = neighbour.end if used else neighbour.start
                replaced = [Word("", time, time, neighbour.confidence, neighbour.speaker)]
            result += respell(replaced, texts[len(result) : block.b])
        used = block.a + block.size
        result += sources[block.a : used]
    return result
