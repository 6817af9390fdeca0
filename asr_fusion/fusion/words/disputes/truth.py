"""How far each rival is from another transcript of the same speech, such as the reference."""

from collections import defaultdict
from itertools import count

import numpy as np
from rapidfuzz.distance import Levenshtein

from asr_fusion.fusion.words.disputes.inputs import meaning_of
from asr_fusion.fusion.words.disputes.phrases import Phrase
from asr_fusion.fusion.words.disputes.rivals import Rivals, key_of
from asr_fusion.fusion.words.disputes.stretches import Stretches
from asr_fusion.fusion.words.network.alignment import Ragged, align_to_slots, spelling_masks
from asr_fusion.fusion.words.network.arrays import offsets_of
from asr_fusion.fusion.words.network.labels import ORACLE_COSTS
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT
from asr_fusion.transcripts.records import Transcript, Transcripts


class Truth:
    """What `references` say in each stretch. A word between two stretches counts for both."""

    def __init__(self, stretches: Stretches, references: Transcripts) -> None:
        inputs, network = stretches.inputs, stretches.inputs.network
        known: dict[str, Phrase] = {}
        meant = [
            meaning_of(references.get(id, Transcript(id)), inputs.is_english, known)
            for id in network.ids
        ]
        self._words = [token for tokens in meant for token in tokens]
        numbers: dict[str, int] = defaultdict(count(len(network.vocabulary)).__next__)
        numbers.update({text: token for token, text in enumerate(network.vocabulary)})
        offsets = offsets_of(np.array(list(map(len, meant)), int))
        path = align_to_slots(
            Ragged(network.tokens, network.offsets),
            network.seats != EMPTY_SEAT,
            Ragged(np.array([numbers[word] for word in self._words], np.int32), offsets),
            ORACLE_COSTS,
            spelling_masks(list(numbers)),
        )
        used = offsets_of(path.words >= 0)
        steps = np.flatnonzero(path.slots >= 0)
        after_slot, before_slot = np.append(0, used[steps + 1]), np.append(used[steps], used[-1])
        utterance = stretches.utterance
        self._first = np.maximum(after_slot[stretches.offsets[:-1]], offsets[utterance]).tolist()
        self._last = np.minimum(before_slot[stretches.offsets[1:]], offsets[utterance + 1]).tolist()

    def errors(self, rivals: Rivals) -> np.ndarray:
        """`[rivals]`: each one's word errors beyond those of the best in its dispute."""
        truths = [
            key_of(tuple(self._words[self._first[it] : self._last[it]])).split()
            for it in rivals.disputed.tolist()
        ]
        pairs = zip(rivals.wordings, rivals.votes.slot.tolist(), strict=True)
        errors = np.array([Levenshtein.distance(it.key.split(), truths[n]) for it, n in pairs], int)
        return errors + rivals.votes.slot_maximum(-errors)
