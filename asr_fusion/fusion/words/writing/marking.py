"""Marking the stretches of a finished line that a person should look at."""

from collections.abc import Iterator, Sequence

import numpy as np

from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.doubts import Doubt, Rival
from asr_fusion.fusion.words.network.arrays import offsets_of
from asr_fusion.fusion.words.writing.lines import ASIDE, Line, text_of
from asr_fusion.fusion.words.writing.readable import Writer

_LEAST_RISK = 0.05
"""Below this, a word that all systems agree on is not marked."""
_MOST_RIVALS = 9


def doubts_in(
    lines: Sequence[Line], writer: Writer, rivals: Rivals, winners: np.ndarray, chances: np.ndarray
) -> Iterator[list[Doubt]]:
    """For each line, whose words have their confidences."""
    stretches, systems = rivals.stretches, rivals.stretches.inputs.network.systems
    ranked = dict(rivals.ranked(winners, chances))

    def names(stretch: int, rival: int | None) -> tuple[str, ...]:
        voters = stretches.voters[stretch]
        said = (
            voters >= 0
            if rival is None
            else rivals.votes.of_vote[rivals.votes.slot[rival]] == rival
        )
        return tuple(sorted(systems[it] for it in voters[said]))

    for utterance, line in enumerate(lines):
        word_offsets = offsets_of(np.array([it.text.count(" ") + 1 for it in line], int)).tolist()
        places: dict[int, list[int]] = {}
        for place, word in enumerate(line):
            places.setdefault(word.stretch, []).append(place)
        doubts, last = [], 0
        for stretch in range(*stretches.utterance_offsets[utterance : utterance + 2]):
            own = places.get(stretch)
            first, last = (own[0], own[-1] + 1) if own else (last, last)
            words, order = line[first:last], ranked.get(stretch, [])
            errors = sum(1 - (it.confidence or 0) for it in words if it.stretch != ASIDE)
            errors += sum(chances[it] * _missed(rivals, it, order[0]) for it in order[1:])
            risk = round(float(errors) / max(len(words), 1), 4)
            if not order and risk < _LEAST_RISK:
                continue
            won = order[0] if order else None
            shown = [
                Rival(
                    text_of(words),
                    names(stretch, won),
                    1 - risk if won is None else float(chances[won]),
                )
            ]
            before = line[first - 1] if first else None
            for rival in order[1:_MOST_RIVALS]:
                text = text_of(writer.in_place(rivals, rival, words, before))
                shown.append(Rival(text, names(stretch, rival), float(chances[rival])))
            doubts.append(Doubt(word_offsets[first], word_offsets[last], tuple(shown), risk))
        yield doubts


def _missed(rivals: Rivals, rival: int, winner: int) -> int:
    """The words that the winner lacks if the rival is right, which no confidence speaks of."""
    return min(max(rivals.length[rival] - rivals.length[winner], 0), 2)
