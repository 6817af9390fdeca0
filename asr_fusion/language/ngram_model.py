"""Back-off n-gram language models."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from asr_fusion.base.atomic import write_text
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.language import arpa
from asr_fusion.language.arpa import END, NEVER, START, UNKNOWN, Ngram
from asr_fusion.language.kneser_ney import kneser_ney


@dataclass(frozen=True)
class NgramModel:
    """`ngrams` maps each n-gram to its natural-log probability and back-off weight.

    Sentences start with "<s>" and end with "</s>". "<unk>", if present, stands for any other word.
    """

    order: int
    ngrams: Mapping[Ngram, tuple[float, float]] = field(repr=False)

    @classmethod
    def word_loop(cls, words: Iterable[str]) -> Self:
        """Any word may follow any other. All words and the sentence's end are equally likely."""
        choices = sorted({*words, END} - {START})
        ngrams: dict[Ngram, tuple[float, float]] = {(START,): (NEVER, 0.0)}
        return cls(1, ngrams | {(word,): (-math.log(len(choices)), 0.0) for word in choices})

    @classmethod
    def estimate(
        cls, sentences: Iterable[Sequence[str]], order: int = 2, vocabulary: Iterable[str] = ()
    ) -> Self:
        """Interpolated modified Kneser-Ney, from sentences of words without "<s>" and "</s>".

        "<unk>" and the words of `vocabulary` get a share even if the sentences lack them.
        """
        return cls(order, kneser_ney(sentences, order, vocabulary))

    @classmethod
    def read_arpa(cls, path: Path | str, encoding: str | None = None) -> Self:
        """Read an ARPA file, which may be gzipped and may have prose above its `\\data\\` line."""
        ngrams = arpa.read_ngrams(Path(path), encoding)
        return cls(max(map(len, ngrams)), ngrams)

    def write_arpa(self, path: Path | str) -> None:
        write_text(Path(path), arpa.format_ngrams(self.ngrams, self.order))

    def log_prob(self, word: str, history: Sequence[str] = ()) -> float:
        """ln P(word | history), where `history` is the words before, oldest first, of any length.

        A word outside the vocabulary counts as "<unk>"; without that entry it gets `-inf`.
        """
        ngrams, known = self.ngrams, self._known
        recent = (*history[max(0, len(history) - self.order + 1) :], word)
        ngram = tuple([token if token in known else UNKNOWN for token in recent])
        backoff = 0.0
        while ngram:
            if entry := ngrams.get(ngram):
                return backoff + entry[0]
            if context := ngrams.get(ngram[:-1]):
                backoff += context[1]
            ngram = ngram[1:]
        return -math.inf

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        """The words, without "<s>", "</s>" and "<unk>"."""
        return self._known - {START, END, UNKNOWN}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content."""
        return fingerprint_of(arpa.format_ngrams(self.ngrams, self.order))

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset(ngram[0] for ngram in self.ngrams if len(ngram) == 1)
