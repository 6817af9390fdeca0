"""Pronunciations for the words that a corpus's lexicon lacks."""

import json
import logging
from collections.abc import Collection
from pathlib import Path

from asr_fusion.base.atomic import write_text
from asr_fusion.corpus.derived import derived
from asr_fusion.language.arpa import UNKNOWN
from asr_fusion.language.lexicon import Lexicon, Pronunciation

SPOKEN_NOISE = "<spn>"
# From fewer words nothing can be learned, and a missing word is left for `find_problems`.
_MIN_WORDS = 5
_WORDS_SHOWN = 8

logger = logging.getLogger(__name__)


def with_guesses(lexicon: Lexicon, spoken: Collection[str], expected: Collection[str]) -> Lexicon:
    """`lexicon` with the words `spoken` in training, and those that a language model `expected`.

    A word that letter-to-sound can make nothing of is spoken noise if training has it.
    """
    known = lexicon.pronunciations
    missing = sorted(word for word in {*spoken, *expected} if word not in known)
    if not missing or len(known) < _MIN_WORDS:
        return lexicon
    folder = derived(
        "guess pronunciations",
        (lexicon.fingerprint, missing),
        lambda folder: _guess(lexicon, missing, folder),
    )
    record = json.loads((folder / "guesses.json").read_bytes())
    added: dict[str, tuple[Pronunciation, ...]] = {
        word: (tuple(units),) for word, units in record["guesses"].items() if units
    }
    if added:
        in_training = [word for word in added if word in spoken]
        logger.warning(
            f"letter-to-sound pronounces {len(added):,} word(s) that the lexicon lacks, "
            f"{len(in_training):,} of them in training ({_some(in_training or added)}); "
            f"{record['accuracy']}"
        )
    if noises := [word for word in missing if word in spoken and word not in added]:
        logger.warning(
            f"{len(noises):,} training word(s) cannot be pronounced, and count as spoken noise "
            f"({_some(noises)}); add them to the lexicon, or write them as they are spoken"
        )
        noise = known.get(UNKNOWN) or known.get(UNKNOWN.upper()) or ((SPOKEN_NOISE,),)
        added |= dict.fromkeys(noises, noise)
    return Lexicon(dict(sorted({**known, **added}.items())))


def _guess(lexicon: Lexicon, words: list[str], folder: Path) -> None:
    # Imported late: it loads numba, which a corpus with a complete lexicon never needs.
    from asr_fusion.language.letter_to_sound import LetterToSound, held_out_accuracy

    def train(folder: Path) -> None:
        accuracy = held_out_accuracy(lexicon.pronunciations)
        verdict = f"it gets {accuracy}" if accuracy.words else "the lexicon is too small to test it"
        write_text(folder / "accuracy.txt", verdict)
        LetterToSound.train(lexicon.pronunciations).save(folder / "model.safetensors")

    trained = derived("fit letter-to-sound", lexicon.fingerprint, train)
    model = LetterToSound.load(trained / "model.safetensors")
    record = {
        "accuracy": (trained / "accuracy.txt").read_text("utf-8"),
        "guesses": {word: model.pronounce(word) for word in words},
    }
    write_text(folder / "guesses.json", json.dumps(record))


def _some(words: Collection[str]) -> str:
    return ", ".join(list(words)[:_WORDS_SHOWN]) + (", ..." if len(words) > _WORDS_SHOWN else "")
