"""A neural language model as evidence: how well each reading fits between its neighbours."""

from collections.abc import Iterator, Sequence

from asr_fusion.base.progress import progress_bar
from asr_fusion.fusion.words.evidence import Draft, Finding, Report
from asr_fusion.pretrained.language_model import CausalModel
from asr_fusion.transcripts.scripts import join_words

_BEFORE = 24
_AFTER = 5


class LanguageEvidence:
    def __init__(self, model: CausalModel) -> None:
        self._model = model

    def weigh(self, drafts: Sequence[Draft]) -> Iterator[Report]:
        disputes = [dict(_in_context(draft)) for draft in drafts]
        groups = [texts for found in disputes for texts in found.values()]
        with progress_bar("Asking the language model", len(groups)) as advance:
            scores = iter(list(self._model.compare(groups, advance)))
        for found in disputes:
            yield Report({place: Finding(tuple(next(scores))) for place in found})


def context_start(place: int) -> int:
    """Where the text before `place` begins. Neighbours begin alike, and so share that work."""
    return max(place // _BEFORE - 1, 0) * _BEFORE


def _in_context(draft: Draft) -> Iterator[tuple[int, list[str]]]:
    """Each dispute's place, and the text around it with each of its readings."""
    written = [stretch.readings[0].written for stretch in draft.stretches]
    for place, stretch in enumerate(draft.stretches):
        if len(stretch.readings) > 1:
            left = join_words(written[context_start(place) : place])
            right = " ".join(written[place + 1 : place + 1 + 2 * _AFTER]).split()[:_AFTER]
            yield (
                place,
                [
                    join_words(
                        [left, it.written, *right] if it.spoken else [left + it.written, *right]
                    )
                    for it in stretch.readings
                ],
            )
