"""The result so far, with its disputes: as evidence sees it, and as a reviewer does."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from asr_fusion.fusion.words.disputes.inputs import Inputs
from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.evidence import Clock, Draft, Reading, Stretch
from asr_fusion.fusion.words.network.arrays import row_means, take, with_nones
from asr_fusion.fusion.words.writing.lines import Line, Written, by_stretch, text_of
from asr_fusion.fusion.words.writing.readable import Writer


class Drafting:
    """Offers each dispute's winner, and the likeliest of its rivals with `least_chance`."""

    def __init__(
        self,
        writer: Writer,
        rivals: Rivals,
        winners: np.ndarray,
        chances: np.ndarray,
        least_chance: float,
        most_rivals: int,
    ) -> None:
        self._writer, self._rivals = writer, rivals
        self._lines = writer.lines(rivals, winners, fillers=False)
        self.offered = {
            stretch: [it for it in ranked if it == ranked[0] or chances[it] >= least_chance][
                :most_rivals
            ]
            for stretch, ranked in rivals.ranked(winners, chances)
        }
        """The rival behind each reading, by stretch."""
        edges = rivals.stretches.utterance_offsets.tolist()
        self.stretches = [range(*span) for span in pairwise(edges)]
        """Those of each draft."""

    @cached_property
    def drafts(self) -> list[Draft]:
        inputs = self._rivals.stretches.inputs
        return [
            Draft(id, list(self._draft(line, stretches)), inputs.segments.get(id))
            for id, line, stretches in zip(
                inputs.network.ids, self._lines, self.stretches, strict=True
            )
        ]

    def _draft(self, line: Line, stretches: range) -> Iterator[Stretch]:
        words = dict(by_stretch(line))
        before = None
        for stretch in stretches:
            own = words.get(stretch, [])
            readings = [_reading(own)]
            for rival in self.offered.get(stretch, [])[1:]:
                other = self._writer.in_place(self._rivals, rival, own, before)
                # Without its words, a stretch still ends the sentence before it.
                mark = own[-1].closing if own and before and not before.closing else ""
                readings.append(_reading(other) if other else Reading("", mark))
            before = own[-1] if own else before
            yield Stretch(tuple(readings), *self._spans[stretch])

    @cached_property
    def _spans(self) -> list[tuple[float | None, float | None]]:
        stretches, inputs = self._rivals.stretches, self._rivals.stretches.inputs
        starts = row_means(take(inputs.starts, stretches.first, np.nan))
        ends = row_means(take(inputs.ends, stretches.last, np.nan))
        return list(zip(with_nones(starts), with_nones(ends), strict=True))


def set_times(lines: Sequence[Line], inputs: Inputs, clock: Clock) -> None:
    """Ask `clock` when the words are said, in each line whose inputs did not time them."""
    untimed = [
        (id, line)
        for id, line in zip(inputs.network.ids, lines, strict=True)
        if line and all(it.start is None for it in line)
    ]
    drafts = [Draft(id, list(map(_alone, line)), inputs.segments.get(id)) for id, line in untimed]
    for (_, line), spans in zip(untimed, clock.time(drafts), strict=True):
        for word, span in zip(line, spans or (), strict=False):
            word.start, word.end = span


def _alone(word: Written) -> Stretch:
    return Stretch((Reading(" ".join(word.spoken or _hummed(word.core)), word.text),))


def _hummed(core: str) -> tuple[str, ...]:
    """A filler is said as it is spelled, and a tag is not said."""
    return (core.lower().replace("-", ""),) if core[:1].isalpha() else ()


def _reading(line: Line) -> Reading:
    return Reading(" ".join(word for it in line for word in it.spoken), text_of(line))
