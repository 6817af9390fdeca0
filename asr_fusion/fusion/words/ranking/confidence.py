"""The probability that each word of the result is right."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from asr_fusion.fusion.words.network.arrays import offsets_of, row_means
from asr_fusion.fusion.words.ranking.verdict import Verdict
from asr_fusion.fusion.words.voting.reliability import log_odds
from asr_fusion.fusion.words.writing.lines import ASIDE, Line, Written
from asr_fusion.language.english.knowledge import UNKNOWN, english

_REACH = 3


def voted_words(lines: Sequence[Line]) -> list[Written]:
    return [word for line in lines for word in line if word.stretch != ASIDE]


def signs_of_trust(verdict: Verdict, words: Sequence[Written]) -> np.ndarray:
    """`[words, signs]` for a logistic regression. Words that all systems have can be wrong too."""
    rivals, stretches = verdict.rivals, verdict.rivals.stretches
    inputs, network = stretches.inputs, stretches.inputs.network
    stretch = np.array([word.stretch for word in words], int)
    disputed = np.isin(stretch, rivals.disputed)
    chance, backing = np.ones((2, len(words)))
    chance[disputed], backing[disputed] = _support(verdict, list(compress(words, disputed)))
    doubt = np.zeros(len(stretches))
    doubt[rivals.disputed] = 1 - verdict.chances[verdict.winners]
    running = offsets_of((1000 * doubt).astype(int)) / 1000
    begin, end = (
        stretches.utterance_offsets[stretches.utterance[stretch] + side] for side in (0, 1)
    )
    near = (
        running[np.minimum(stretch + _REACH + 1, end)]
        - running[np.maximum(stretch - _REACH, begin)]
    )
    around = (running[end] - running[begin] + inputs.dissent) / (end - begin + 5)
    lowest = np.fmin.reduceat(network.confidences, stretches.offsets[:-1])
    seats = (stretches.voters >= 0).sum(1)[stretch]
    rarity = _rarity(words) if inputs.is_english else np.full(len(words), 0.5)
    return np.column_stack(
        [
            np.ones(len(words)),
            disputed,
            disputed * log_odds(chance, 1e-3),
            disputed * backing,
            disputed * rarity,
            rarity,
            rarity == 1,
            ~disputed / seats,
            np.sqrt((near - doubt[stretch]).clip(0)),
            np.log(around + 0.005),
            np.full(len(words), np.log(inputs.dissent + 0.005)),
            (stretch == begin) | (stretch == end - 1),
            np.nan_to_num(row_means(lowest[stretch]) - 0.95),
        ]
    )


def _support(verdict: Verdict, words: Sequence[Written]) -> np.ndarray:
    """`[2, words]`: the chance, and the share of the votes, of all rivals that have each word."""
    rivals, votes = verdict.rivals, verdict.rivals.votes
    dispute = np.searchsorted(rivals.disputed, [word.stretch for word in words]).tolist()
    offsets, winners = votes.offsets.tolist(), verdict.winners.tolist()
    pairs = [
        (place, rival)
        for place, (word, number) in enumerate(zip(words, dispute, strict=True))
        for rival in range(offsets[number], offsets[number + 1])
        if rival == winners[number]
        or all(it in rivals.wordings[rival].spoken for it in word.spoken)
    ]
    place, rival = np.array(pairs, int).reshape(-1, 2).T
    amounts = verdict.chances, votes.share(votes.votes)
    return np.array([np.bincount(place, it[rival], len(words)) for it in amounts])


def _rarity(words: Sequence[Written]) -> np.ndarray:
    """From 0 to 1, which is a word that the trigram does not know."""
    rarest = {it: min(map(english().frequency, it), default=0) for it in {w.spoken for w in words}}
    return np.array([rarest[word.spoken] for word in words]) / UNKNOWN
