"""From a corpus's settings to a complete `Corpus`."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from statistics import median_low
from typing import Any

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.corpus.derived import derived, file_digest
from asr_fusion.corpus.pronouncing import with_guesses
from asr_fusion.corpus.readers import READERS
from asr_fusion.corpus.records import SPLITS, Corpus, Listing, Utterance
from asr_fusion.corpus.settings import CorpusSettings, existing_path, parse_settings
from asr_fusion.corpus.spelling import in_case_of, match_spelling
from asr_fusion.corpus.splits import Utterances, evenly_spaced, hold_out, in_order, take_speakers
from asr_fusion.corpus.text_model import locate_text, model_of_text
from asr_fusion.language.lexicon import MAX_TASK_LEXICON, Lexicon
from asr_fusion.language.ngram_model import NgramModel

_LARGE_ARPA_BYTES = 10_000_000


def load_corpus(name: str = "demo", **settings: Any) -> Corpus:
    """Read, fetch or make the corpus `name`. The settings are those of `configs/corpus/NAME.yaml`.

    Audio is not decoded here, so a bad file stops nothing: `find_problems` lists them all.
    """
    if name not in READERS:
        raise unknown_choice("corpus", name, READERS)
    settings_class, read = READERS[name]
    chosen = parse_settings(settings_class, "corpus", settings)
    text = locate_text(chosen)
    with _naming_the_encoding_setting():
        lexicon, model = _read_lexicon(chosen), _read_language_model(chosen)
        listing = read(chosen)
    splits = _complete_splits(listing, chosen)
    if chosen.lexicon is None:
        lexicon = listing.lexicon
    if lexicon and not chosen.keep_stress:
        lexicon = lexicon.without_stress()
    if chosen.language_model is None and text is None:
        model = listing.language_model
    if lexicon and model and _is_dictionary(lexicon):
        lexicon = in_case_of(model.vocabulary, lexicon)
    known = lexicon.pronunciations if lexicon else model.vocabulary if model else None
    normalizer = getattr(chosen, "normalize", "none")
    train, dev, test = match_spelling(splits, known, normalizer, recase=_is_dictionary(lexicon))

    spoken = {word for utterance in train for word in utterance.words}
    if not spoken:
        raise InputError("the training transcripts hold no words")
    if text is not None:
        with _naming_the_encoding_setting():
            model = model_of_text(text, chosen, lexicon, spoken)
    lexicon = _complete_lexicon(lexicon, model, spoken, chosen)
    from_train = model is None and chosen.language_model != "loop"
    if from_train:
        model = _estimate_language_model(train, lexicon, chosen)
    model = model or NgramModel.word_loop(lexicon.pronunciations)
    rate = chosen.sample_rate or listing.sample_rate or _usual_rate(train)
    return Corpus(name, train, dev, test, lexicon, model, rate, listing.synthetic, from_train)


@contextlib.contextmanager
def _naming_the_encoding_setting() -> Iterator[None]:
    """The text readers advise the flag `--encoding`, which here is a setting."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"--encoding[ =]?", "corpus.encoding=", str(error))) from error


def _read_lexicon(settings: CorpusSettings) -> Lexicon | None:
    if settings.lexicon is None or settings.lexicon in ("letters", "words"):
        return None
    path = existing_path(settings.lexicon, "corpus.lexicon is 'letters', 'words' or a file")
    return Lexicon.read(path, settings.encoding)


def _read_language_model(settings: CorpusSettings) -> NgramModel | None:
    if settings.language_model is None or settings.language_model in ("loop", "train"):
        return None
    key = "corpus.language_model is 'loop', 'train' or an ARPA file"
    path = existing_path(settings.language_model, key)
    if path.stat().st_size < _LARGE_ARPA_BYTES:
        return NgramModel.read_arpa(path, settings.encoding)
    return NgramModel.load(
        derived(
            "read the ARPA file",
            (file_digest(path), settings.encoding),
            lambda folder: NgramModel.read_arpa(path, settings.encoding).save(folder),
        )
    )


def _complete_splits(listing: Listing, settings: CorpusSettings) -> list[Utterances]:
    """Train, dev and test. A missing split comes out of train."""
    splits = {split: in_order(getattr(listing, split)) for split in SPLITS}
    if not splits["train"]:
        raise InputError("the corpus has no training utterances")
    for split, named in (("test", settings.test_speakers), ("dev", settings.dev_speakers)):
        if named:
            splits["train"], moved = take_speakers(splits["train"], named)
            splits[split] = in_order(splits[split] + moved)
    if not splits["train"]:
        raise InputError("corpus.dev_speakers and corpus.test_speakers leave none to train on")
    for split in ("test", "dev"):
        if not splits[split]:
            splits["train"], splits[split] = hold_out(splits["train"], settings.held_out, split)
    cap = settings.max_utterances
    return [evenly_spaced(split, cap) if cap else split for split in splits.values()]


def _is_dictionary(lexicon: Lexicon | None) -> bool:
    return lexicon is not None and len(lexicon.pronunciations) > MAX_TASK_LEXICON


def _complete_lexicon(
    lexicon: Lexicon | None, model: NgramModel | None, spoken: set[str], settings: CorpusSettings
) -> Lexicon:
    """A lexicon of the words `spoken` in training, and of those of `model`."""
    expected = model.vocabulary if model else frozenset()
    guesses = lexicon is not None and settings.guess_pronunciations
    if lexicon is None:
        make = Lexicon.from_words if settings.lexicon == "words" else Lexicon.from_letters
        lexicon = make(spoken | expected)
    if (words := expected if model else spoken).isdisjoint(lexicon.pronunciations):
        holder = "language model" if model else "training text"
        raise InputError(
            f"the {holder} (with '{min(words, default='')}') and the lexicon "
            f"(with '{min(lexicon.pronunciations)}') share no word; spell both in the same case"
        )
    if not guesses:
        return lexicon
    if lexicon.whole_word:
        return Lexicon.from_words(spoken | lexicon.pronunciations.keys())
    # A task's own lexicon lists what is to be recognised, whatever else an ARPA file has.
    is_open = settings.lm_text is not None or _is_dictionary(lexicon)
    return with_guesses(lexicon, spoken, expected if is_open else ())


def _estimate_language_model(
    train: Utterances, lexicon: Lexicon, settings: CorpusSettings
) -> NgramModel:
    words = () if _is_dictionary(lexicon) else lexicon.pronunciations
    sentences = [utterance.words for utterance in train]
    return NgramModel.estimate(sentences, settings.lm_order or 2, words, settings.lm_prune)


def _usual_rate(train: Sequence[Utterance]) -> int:
    """8 kHz if most of the training audio is narrower than 16 kHz, else 16 kHz."""
    rates = []
    for utterance in evenly_spaced(train, 51):
        with contextlib.suppress(InputError):
            rates.append(getattr(utterance.audio, "sample_rate", 16000))
    return 8000 if rates and median_low(rates) < 16000 else 16000
