"""The language model of `corpus.lm_text`, and the choice of its words."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

from asr_fusion.base.errors import InputError
from asr_fusion.corpus.derived import derived, file_digest
from asr_fusion.corpus.settings import CorpusSettings, existing_path
from asr_fusion.corpus.spelling import is_prose, normalized_lines, speller
from asr_fusion.language.arpa import MARKERS
from asr_fusion.language.kneser_ney import kneser_ney
from asr_fusion.language.lexicon import MAX_TASK_LEXICON, Lexicon
from asr_fusion.language.ngram_model import NgramModel
from asr_fusion.language.numbered_text import NumberedText
from asr_fusion.language.text_blocks import text_blocks
from asr_fusion.language.trie import NgramTrie

logger = logging.getLogger(__name__)


def locate_text(settings: CorpusSettings) -> Path | None:
    if settings.lm_text is None:
        return None
    if not (path := existing_path(settings.lm_text, "corpus.lm_text")).is_file():
        raise InputError(f"corpus.lm_text: {path} is not a file with one sentence on each line")
    return path


def model_of_text(
    path: Path, settings: CorpusSettings, lexicon: Lexicon | None, spoken: set[str]
) -> NgramModel:
    """Estimated once, then read from the cache. `spoken` are the words of training.

    `lexicon` is `None` if it is yet to be made from letters or words.
    """
    known = lexicon.pronunciations.keys() if lexicon else set[str]()
    required = spoken | (known if len(known) <= MAX_TASK_LEXICON else set())
    order, normalizer = settings.lm_order or 3, getattr(settings, "normalize", None)
    whole_word = lexicon.whole_word if lexicon else settings.lexicon == "words"
    is_open = not whole_word and (lexicon is None or settings.guess_pronunciations)

    def estimate(folder: Path) -> None:
        text = _read(path, settings.encoding, normalizer, known | spoken)
        # A new word is of use only if its letters have been heard, or can be pronounced.
        letters = set("".join([*known, *spoken]).lower()) if is_open else set()
        vocabulary = _choose_words(
            text.counts(),
            required,
            lambda word, count: (
                word in known
                or (count >= settings.lm_min_count and letters.issuperset(word.lower()))
            ),
            settings.lm_max_words,
        )
        text = text.over(vocabulary)
        if not any(text.counts().values()):
            raise InputError(f"{path}: holds no word of the lexicon or of the training text")
        trie = kneser_ney(text, order, settings.lm_prune)
        trie.in_single_precision().save(folder / "ngrams.safetensors")

    choices = (order, settings.lm_prune, settings.lm_min_count, settings.lm_max_words, is_open)
    inputs = (
        file_digest(path),
        settings.encoding,
        normalizer,
        choices,
        sorted(known),
        sorted(spoken),
    )
    folder = derived(f"estimate the language model of order {order}", inputs, estimate)
    return NgramModel(order, NgramTrie.load(folder / "ngrams.safetensors"))


def _read(
    path: Path, encoding: str | None, normalizer: str | None, known: Collection[str]
) -> NumberedText:
    """The text, spelled like the `known` words. With no `normalizer` named, prose gets "basic"."""
    text = NumberedText.of(_sentences(path, encoding, normalizer or "none"))
    if "\\1-grams:" in text.words:
        raise InputError(f"{path} is an ARPA model, not a text: pass it as corpus.language_model")
    if normalizer is None and is_prose(set(text.words), known):
        logger.warning(f"{path} has punctuation, so it is read with the 'basic' normalisation")
        text = NumberedText.of(_sentences(path, encoding, "basic"))
    respelled = speller(known, recase=True)
    return text.respelled({word: respelled(word) for word in text.counts()})


def _sentences(path: Path, encoding: str | None, normalizer: str) -> Iterator[str]:
    for _, block in text_blocks(path, encoding):
        for written, marker in MARKERS.items():
            block = block.replace(written, marker)
        lines = block.split("\n")
        if normalizer != "none":
            lines = normalized_lines(lines, normalizer)
        yield from filter(str.strip, lines)


def _choose_words(
    counts: Mapping[str, int], required: set[str], is_usable: Callable[[str, int], bool], most: int
) -> set[str]:
    """The `required` words, and the commonest usable ones until there are `most`."""
    others = [w for w, count in counts.items() if w not in required and is_usable(w, count)]
    others.sort(key=lambda word: (-counts[word], word))
    return required | set(others[: max(most - len(required), 0)])
