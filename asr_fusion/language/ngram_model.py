"""Back-off n-gram language models."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.language import arpa
from asr_fusion.language.arpa import END, NEVER, START, UNKNOWN
from asr_fusion.language.kneser_ney import kneser_ney
from asr_fusion.language.numbered_text import NumberedText
from asr_fusion.language.trie import LARGE, Ngram, NgramTrie

_TEXT, _ARRAYS = "language_model.arpa", "language_model.safetensors"


@dataclass(frozen=True)
class NgramModel:
    """`ngrams` maps each n-gram to its natural-log probability and back-off weight.

    Sentences start with "<s>" and end with "</s>". "<unk>", if present, stands for any other word.
    A model that was read or estimated holds `ngrams` as arrays.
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
        cls,
        sentences: Iterable[Sequence[str]],
        order: int = 2,
        vocabulary: Iterable[str] = (),
        prune: float = 0.0,
    ) -> Self:
        """Interpolated modified Kneser-Ney, from sentences of words without "<s>" and "</s>".

        "<unk>" and the words of `vocabulary` get a share even if the sentences lack them. An n-gram
        is dropped if that raises perplexity by less than the share `prune`, such as 1e-7.
        """
        text = NumberedText.of(sentences)
        return cls(order, kneser_ney(text.over([*text.words, *vocabulary]), order, prune))

    @classmethod
    def read_arpa(cls, path: Path | str, encoding: str | None = None) -> Self:
        """Read an ARPA file, which may be gzipped and may have prose above its `\\data\\` line."""
        trie = arpa.read_ngrams(Path(path), encoding)
        return cls(trie.order, trie)

    def write_arpa(self, path: Path | str) -> None:
        with atomic_path(Path(path)) as scratch, scratch.open("wb") as file:
            file.writelines(map(str.encode, arpa.format_ngrams(self.trie)))

    @classmethod
    def load(cls, folder: Path | str) -> Self:
        """The model that `save` left in `folder`."""
        if not (arrays := Path(folder, _ARRAYS)).exists():
            return cls.read_arpa(Path(folder, _TEXT))
        trie = NgramTrie.load(arrays)
        return cls(trie.order, trie)

    def save(self, folder: Path | str) -> None:
        """Store a small model as an ARPA file, and a large one as arrays, which open at once."""
        if len(self.ngrams) > LARGE:
            self.trie.save(Path(folder, _ARRAYS))
        else:
            self.write_arpa(Path(folder, _TEXT))
            Path(folder, _ARRAYS).unlink(missing_ok=True)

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
        if len(self.ngrams) > LARGE:
            return self.trie.checksum
        return fingerprint_of("".join(arpa.format_ngrams(self.trie)))

    @cached_property
    def trie(self) -> NgramTrie:
        """`ngrams` as arrays."""
        if isinstance(self.ngrams, NgramTrie) and self.ngrams.order == self.order:
            return self.ngrams
        return NgramTrie.from_mapping(self.ngrams, self.order)

    @cached_property
    def _known(self) -> frozenset[str]:
        trie = self.trie
        return frozenset(trie.words[n] for rows in trie.rows(1) for n in rows.words[:, 0].tolist())
