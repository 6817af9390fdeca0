"""What the votes say of each rival, in the light of the systems' standing. No name enters."""

import numpy as np

from asr_fusion.fusion.words.network.arrays import row_means, take
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD
from asr_fusion.fusion.words.ranking.standing import Standing
from asr_fusion.fusion.words.ranking.wording_features import Features, WordingFeatures
from asr_fusion.language.english.knowledge import COMMON


def vote_features(standing: Standing, wording: WordingFeatures) -> Features:
    yield from _shares(standing, wording)
    yield from _habits(standing, wording)
    yield from _surroundings(standing, wording)
    yield from _as_written(standing, wording)


def _shares(standing: Standing, wording: WordingFeatures) -> Features:
    rivals, votes = standing.rivals, standing.rivals.votes
    yield from wording.with_lead("share", wording.chances)
    yield from wording.with_lead("family_share", rivals.with_family(wording.chances))
    yield from wording.with_lead("plain_share", votes.share(votes.votes))
    yield from wording.with_lead("portfolio_share", standing.share(standing.portfolio))
    yield "independent_votes", votes.total(take(standing.independence, rivals.voters, 0))
    yield "rivals", np.diff(votes.offsets)[votes.slot]
    yield "systems", (rivals.voters != EMPTY_SEAT).sum(1)[votes.slot].clip(max=8)
    yield (
        "silent_share",
        np.bincount(votes.slot, wording.chances * (rivals.length == 0))[votes.slot],
    )


def _habits(standing: Standing, wording: WordingFeatures) -> Features:
    """Each rival's voters, by what they do in all disputes."""
    rivals, votes = standing.rivals, standing.rivals.votes
    length = rivals.length
    usual = np.bincount(votes.slot, wording.chances * length)[votes.slot]
    longest = votes.slot_maximum(length)
    is_substitution = longest == -votes.slot_maximum(-length)
    context = wording.fit - wording.rarity[:, 0]
    fluency = (context - votes.slot_maximum(context)).clip(-6)
    inputs = rivals.stretches.inputs
    habits = {
        "agreement": standing.agreement,
        "alone": standing.habit(np.where(is_substitution, votes.votes == 1, np.nan)),
        "fluency": standing.habit(np.where(is_substitution, fluency, np.nan)),
        "misspelling": standing.habit(wording.rarity[:, 2].clip(max=1)),
        "rare_words": standing.habit((wording.rarity[:, 1] < COMMON) & (wording.rarity[:, 2] == 0)),
        "wordiness": standing.habit((length - usual).clip(-1, 1)),
        "skipping": standing.habit(longest - length > 2),
        "repeating": standing.habit(wording.repeats.clip(max=2)),
        "fillers": np.log(inputs.rate_by_system(inputs.is_aside) + 0.005),
    }
    for name, habit in habits.items():
        by_seat = standing.by_seat(habit)
        by_seat = by_seat - row_means(by_seat)[:, None]
        mean, highest = votes.mean(by_seat), votes.highest(by_seat)
        yield f"voters_{name}_lead", mean - mean[wording.other]
        if name in ("agreement", "fluency", "wordiness"):
            yield f"best_{name}", highest
            yield f"best_{name}_lead", highest - highest[wording.other]


def _surroundings(standing: Standing, wording: WordingFeatures) -> Features:
    """Who agrees with the others just here, and how hard the speech is."""
    rivals, votes = standing.rivals, standing.rivals.votes
    stretches, network = rivals.stretches, rivals.stretches.inputs.network
    weights = take(standing.weights, network.voters, 0)
    slot_shares = network.candidates.share(network.candidates.total(weights))
    backing = take(slot_shares, network.candidates.of_vote, np.nan)
    yield from wording.with_lead("slot_share", rivals.mean_over_slots(backing))
    first, last = stretches.offsets[rivals.disputed], stretches.offsets[rivals.disputed + 1]
    begin, end = (network.offsets[stretches.utterance[rivals.disputed] + side] for side in (0, 1))
    for name, marks, reaches in (
        ("dissent", 1 - backing, (3, 25)),
        ("silence", 1.0 * (network.tokens == NO_WORD), (3,)),
    ):
        running = np.pad(np.nan_to_num(marks).cumsum(0), ((1, 0), (0, 0)))
        for reach in reaches:
            low, high = np.maximum(begin, first - reach), np.minimum(end, last + reach)
            near = running[high] - running[last] + running[first] - running[low]
            near /= (high - last + first - low + 1)[:, None]
            yield from wording.with_lead(f"{name}_within_{reach}", votes.mean(near))
    yield "utterance_length", (end - begin).clip(max=30)[votes.slot]
    # Coarse, or the trees would know the corpus by it.
    yield "hardness", np.full(len(rivals), np.log2(stretches.inputs.dissent + 0.005).round())


def _as_written(standing: Standing, wording: WordingFeatures) -> Features:
    rivals, votes = standing.rivals, standing.rivals.votes
    stretches, inputs = rivals.stretches, rivals.stretches.inputs
    phrases = inputs.phrases
    for name, marks in {
        "capitals": [it.core[:1].isupper() and not it.core.isupper() for it in phrases],
        "marks": [bool(it.closing) for it in phrases],
        "hyphens": ["-" in it.core for it in phrases],
        "broken_off": [it.core.endswith("-") or "..." in it.closing for it in phrases],
    }.items():
        counts = stretches.total_of_rows(1 * inputs.column(marks))[rivals.disputed]
        yield from wording.with_lead(name, votes.mean(1.0 * counts))
    network = inputs.network
    lowest = np.fmin.reduceat(network.confidences, stretches.offsets[:-1])[rivals.disputed]
    yield from wording.with_lead("confidence", votes.mean(lowest))
