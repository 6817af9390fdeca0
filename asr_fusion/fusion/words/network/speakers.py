"""Who speaks in each slot: the systems' names are matched by overlap, and then they vote.

This is DOVER (Stolcke and Yoshioka 2019), with overlap counted in slots instead of seconds.
"""

import re
from collections import Counter, defaultdict
from itertools import combinations, groupby

import numpy as np

from asr_fusion.fusion.words.network.arrays import neighbours, row_means, take
from asr_fusion.fusion.words.network.slots import NO_WORD, Voice, WordNetwork

LONE_VOICE_WEIGHT = 0.4
"""A system that hears one voice in a whole recording has most likely not listened for others."""
_LABEL = re.compile(r"(speaker|spkr?|guest|channel|ch|s|unknown)?[\W_]*(\d*|[a-z]|uu)", re.I)


def voted_speakers(network: WordNetwork) -> list[str | None] | None:
    """`[slots]`: the speaker that most systems hear, or None if no system names any.

    Names come from a system that has people's names rather than labels, and else from the first
    in the alphabet. That system also settles ties.
    """
    if network.speakers is None:
        return None
    voices = network.voices
    casts = _casts(voices)
    people, names = _match(casts, voices, _overlaps(network.speakers))
    weights = np.empty(len(voices))
    for _, recording_casts in groupby(casts, lambda cast: voices[cast[0]].recording):
        for rank, cast in enumerate(recording_casts):
            weights[cast] = (1.0 if len(cast) > 1 else LONE_VOICE_WEIGHT) + 1e-3 / 2**rank
    votes = _through_silences(network, network.speakers)
    chosen = _most_voted(take(people, votes, -1), take(weights, votes, 0.0))
    return np.array([*names, None], object)[_from_nearest(network, chosen)].tolist()


def _casts(voices: tuple[Voice, ...]) -> list[list[int]]:
    """The voices of each system in each recording, those with the best names first."""
    casts = defaultdict(list)
    for number, voice in enumerate(voices):
        casts[voice.recording, voice.system].append(number)

    def rank(key: tuple[str, str]) -> tuple[str, bool, bool, str]:
        labels = all(_LABEL.fullmatch(voices[number].name) for number in casts[key])
        return key[0], len(casts[key]) == 1, labels, key[1]

    return [casts[key] for key in sorted(casts, key=rank)]


def _overlaps(speakers: np.ndarray) -> dict[int, Counter[int]]:
    """In how many slots each voice meets each other voice."""
    overlaps: dict[int, Counter[int]] = defaultdict(Counter)
    size = int(speakers.max()) + 1
    for left, right in combinations(np.ascontiguousarray(speakers.T), 2):
        both = (left >= 0) & (right >= 0)
        pairs, counts = np.unique(left[both] * np.int64(size) + right[both], return_counts=True)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            one, other = divmod(pair, size)
            overlaps[one][other] += count
            overlaps[other][one] += count
    return overlaps


def _match(
    casts: list[list[int]], voices: tuple[Voice, ...], overlaps: dict[int, Counter[int]]
) -> tuple[np.ndarray, list[str]]:
    """`[voices]`: the person that each is, and the people's names.

    Each cast is paired off with the people known so far, the largest overlap first.
    """
    person_of: dict[int, int] = {}
    people: dict[tuple[str, str], int] = {}
    for cast in casts:
        shared: Counter[tuple[int, int]] = Counter()
        for voice in cast:
            for other, count in overlaps[voice].items():
                if other in person_of:
                    shared[voice, person_of[other]] += count
        taken = set()
        for voice, person in sorted(shared, key=lambda pair: (-shared[pair], pair)):
            if voice not in person_of and person not in taken:
                person_of[voice] = person
                taken.add(person)
        for voice in cast:
            if voice not in person_of:
                system, recording, name = voices[voice]
                namesake = people.get((recording, name))
                if namesake is not None and (namesake in taken or _LABEL.fullmatch(name)):
                    name = f"{name}-{system}"
                person_of[voice] = people.setdefault((recording, name), len(people))
    return np.array([person_of[it] for it in range(len(voices))]), [name for _, name in people]


def _through_silences(network: WordNetwork, speakers: np.ndarray) -> np.ndarray:
    """A system with no word in a slot still votes, if it has one speaker on both sides."""
    votes = speakers.T.copy()
    for column, tokens in zip(votes, network.tokens.T, strict=True):
        silent = np.flatnonzero(tokens == NO_WORD)
        before, after = (take(column, it, -1) for it in neighbours(column >= 0, silent))
        column[silent] = np.where(before == after, before, -1)
    return votes.T


def _most_voted(people: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`[slots]`: the one of `people [slots, seats]` with the most weight, or -1."""
    chosen = people.max(1)
    split = np.flatnonzero(((people != chosen[:, None]) & (people >= 0)).any(1))
    people, weights = people[split], weights[split]
    support = [((people == column[:, None]) * weights).sum(1) for column in people.T]
    chosen[split] = people[np.arange(len(split)), np.argmax(support, 0)]
    return chosen


def _from_nearest(network: WordNetwork, chosen: np.ndarray) -> np.ndarray:
    """A slot with no speaker takes that of the slot before, or after if that is nearer in time."""
    unknown = np.flatnonzero(chosen < 0)
    before, after = (
        np.where(take(network.utterance, side, -1) == network.utterance[unknown], side, -1)
        for side in neighbours(chosen >= 0, unknown)
    )
    pause_before = row_means(network.starts[unknown]) - row_means(network.ends[before])
    pause_after = row_means(network.starts[after]) - row_means(network.ends[unknown])
    use_after = (before < 0) | ((after >= 0) & (pause_after < pause_before))
    chosen[unknown] = take(chosen, np.where(use_after, after, before), -1)
    return chosen
