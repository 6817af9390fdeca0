"""What training data and a language model say about each candidate: the rest of the features."""

from collections.abc import Callable

import numpy as np

from asr_fusion.fusion.words.network.hashing import hash_texts, mix
from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.slots import NO_WORD
from asr_fusion.fusion.words.voting.ballots import Ballots, Features
from asr_fusion.fusion.words.voting.context import NOTHING, Context, HashedNgrams

Recall = Callable[[np.ndarray], np.ndarray]
"""Looks up keys `[candidates, ...]` in a tally of training data: `[columns, candidates, ...]`."""

PRIOR_CASES = 2.0
PRIOR_FOLLOWERS = 20.0


def situations(ballots: Ballots) -> np.ndarray:
    """`[candidates, kinds]`: keys for ways in which a candidate may have come up before."""
    word, context, own = ballots.word, ballots.context, ballots.own_context
    rival, shape = word[ballots.rival], ballots.shape
    kinds = [
        (word,),
        (word, rival),
        (word, context.left),
        (word, context.right),
        (word, own.left, own.right),
        (word, rival, context.left),
        (word, rival, context.right),
        (word, ballots.candidates.votes),
    ]
    if not ballots.crowd:
        contest, candidates = ballots.contest, ballots.candidates
        names = hash_texts(contest.systems)[contest.voters]
        voters = candidates.total((names >> np.uint64(24)).astype(float)).astype(np.uint64)
        kinds += [
            (voters, shape, shape[ballots.rival]),
            (voters, voters[ballots.rival], shape, shape[ballots.rival]),
            (voters, word),
            (voters, rival),
            (voters, word, rival),
        ]
    return np.column_stack([mix(np.array(number), *kind) for number, kind in enumerate(kinds)])


def track_record(ballots: Ballots, records: np.ndarray) -> Features:
    """How much more often each situation proved right than its share of the vote promised.

    `records [3, candidates, kinds]` holds the cases, the wins and the summed shares.
    """
    for cases, wins, expected in records.transpose(2, 0, 1):
        yield from ballots.with_lead((wins - expected) / (cases + PRIOR_CASES))
        yield np.where(cases > 0, (wins + 0.5) / (cases + 1), np.nan)
    # Coarse, as an exact count from the other folds would give away the row's own fold.
    for cases in records[0].T[:2]:
        yield np.log2(cases + 1).round().clip(max=6)


def reference_ngrams(data: LabelledNetwork) -> tuple[np.ndarray, np.ndarray]:
    """Keys `[words, 4]` for the n-grams that end in each reference word, and the words' slots."""
    slots = np.flatnonzero(data.truth != NO_WORD)
    context = Context.along(data.network, data.truth).at(slots)
    word = data.network.word_keys[data.truth[slots]]
    ngrams = [(), (word,), (context.left, word), (context.far_left, context.left, word)]
    return np.column_stack(np.broadcast_arrays(*(mix(*ngram) for ngram in ngrams))), slots


def style_fit(ballots: Ballots, recall: Recall) -> Features:
    """How well each candidate fits a trigram model of the training references."""

    def count(*ngram: np.ndarray) -> np.ndarray:
        return recall(np.broadcast_to(mix(*ngram), ballots.word.shape))[0]

    total = count()

    def log_prob(a: np.ndarray, b: np.ndarray, word: np.ndarray) -> np.ndarray:
        chance = (count(word) + 0.5) / (total + 1)
        chance = (count(b, word) + PRIOR_FOLLOWERS * chance) / (count(b) + PRIOR_FOLLOWERS)
        chance = (count(a, b, word) + PRIOR_FOLLOWERS * chance) / (count(a, b) + PRIOR_FOLLOWERS)
        return np.log(chance)

    word = ballots.word
    yield from ballots.with_lead(np.log2(count(word) + 1).round().clip(max=8))
    for a, b, c, d in (ballots.context, ballots.own_context):
        within = log_prob(a, b, word) + log_prob(b, word, c) + log_prob(word, c, d)
        without = log_prob(a, b, c) + log_prob(b, c, d)
        yield from ballots.with_lead(np.where(word == NOTHING, without, within))


def language_fit(ballots: Ballots, model: HashedNgrams) -> Features:
    """How well each candidate fits the language model, alone and between its neighbours."""
    word, context = ballots.word, ballots.context
    spoken = np.where(word == NOTHING, np.nan, 1)
    yield from ballots.with_lead(spoken * model.knows(word))
    yield from ballots.with_lead(spoken * model.log_prob(word))
    yield from ballots.with_lead(spoken * model.log_prob(context.far_left, context.left, word))
    for around in (context, ballots.own_context):
        fit = model.fit_in(word, around)
        yield from ballots.with_lead(fit)
        yield fit - ballots.candidates.slot_maximum(fit)
        yield fit - model.fit_in(np.full_like(word, NOTHING), around)
