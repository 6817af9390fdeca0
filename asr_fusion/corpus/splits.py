"""Splitting utterances so that no speaker is on both sides."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.corpus.records import CLEAN, Corpus, Utterance
from asr_fusion.language.ngram_model import NgramModel

Item = TypeVar("Item")
Utterances = tuple[Utterance, ...]

logger = logging.getLogger(__name__)


def evenly_spaced(items: Sequence[Item], count: int) -> tuple[Item, ...]:
    """`count` items from all along the sequence, or all of them if there are no more."""
    count = min(count, len(items))
    return tuple(items[(2 * step + 1) * len(items) // (2 * count)] for step in range(count))


def in_order(utterances: Iterable[Utterance]) -> Utterances:
    """Sorted by speaker and id, so that the order of a file's lines never matters."""
    return tuple(sorted(utterances, key=lambda utterance: (utterance.speaker or "", utterance.id)))


def take_speakers(utterances: Utterances, speakers: Iterable[str]) -> tuple[Utterances, Utterances]:
    """The utterances of all others, and those of `speakers`."""
    chosen, present = set(speakers), {_speaker(utterance) for utterance in utterances}
    if unknown := sorted(chosen - present):
        raise unknown_choice("training speaker", unknown[0], present)
    return (
        tuple(utterance for utterance in utterances if _speaker(utterance) not in chosen),
        tuple(utterance for utterance in utterances if _speaker(utterance) in chosen),
    )


def hold_out(utterances: Utterances, share: float, split: str) -> tuple[Utterances, Utterances]:
    """The utterances that stay, and those of `share` of the speakers, to make up `split`.

    Speakers are taken at even steps through their sorted names. That needs no seed, and it keeps
    the mix of any groups that the names begin with, such as sex or dialect.
    """
    if len(utterances) < 2:
        raise InputError(f"too few utterances to make a {split} set; a corpus needs at least 3")
    speakers = sorted({_speaker(utterance) for utterance in utterances})
    if len(speakers) == 1 or all(utterance.speaker is None for utterance in utterances):
        logger.warning(
            f"fewer than two named speakers are left in train, so {split} shares its speakers "
            "with train; expect more errors on new voices"
        )
    if len(speakers) > 1:
        return take_speakers(utterances, _share_of(speakers, share))
    ids = set(_share_of([utterance.id for utterance in utterances], share))
    return (
        tuple(utterance for utterance in utterances if utterance.id not in ids),
        tuple(utterance for utterance in utterances if utterance.id in ids),
    )


def speaker_folds(corpus: Corpus, k: int) -> list[Corpus]:
    """`k` corpora whose test sets together hold each train and dev utterance once.

    Each holds a dev set out of its other speakers, in about the corpus's own proportion. The real
    test set is in none of them. Add noise afterwards, to each fold.
    """
    pool = in_order(corpus.train + corpus.dev)
    if any(utterance.condition != CLEAN for utterance in pool):
        raise InputError("make speaker folds of the clean corpus, then add noise to each fold")
    if len({utterance.id for utterance in pool}) < len(pool):
        raise InputError(
            "train and dev share utterance ids, so folds cannot pool them; rename them"
        )
    speakers = sorted({_speaker(utterance) for utterance in pool})
    if not 2 <= k <= len(speakers):
        raise InputError(
            f"folds must lie between 2 and the {len(speakers)} speakers of train and dev, not {k}"
        )
    dev_share = min(len({_speaker(utterance) for utterance in corpus.dev}) / len(speakers), 0.25)
    folds = []
    for fold in range(k):
        rest, test = take_speakers(pool, speakers[fold::k])
        train, dev = hold_out(rest, dev_share, "dev")
        model = corpus.language_model
        if corpus.language_model_from_train:
            sentences = [utterance.words for utterance in train]
            model = NgramModel.estimate(sentences, model.order, model.vocabulary)
        folds.append(replace(corpus, train=train, dev=dev, test=test, language_model=model))
    return folds


def _speaker(utterance: Utterance) -> str:
    return utterance.speaker or utterance.id


def _share_of(names: Sequence[str], share: float) -> tuple[str, ...]:
    """At least one of `names`, and never all."""
    return evenly_spaced(names, min(max(round(share * len(names)), 1), len(names) - 1))
