"""The sound as evidence on drafts, and as their clock."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import TypeVar

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.pauses import cut_at_pauses
from asr_fusion.audio.recordings import few_of, parts_of
from asr_fusion.base.progress import progress_bar
from asr_fusion.fusion.words.evidence import Draft, Report, Stretch
from asr_fusion.listening.findings import examine
from asr_fusion.listening.hearing import Hearing, Piece, Span
from asr_fusion.listening.models import AcousticModel
from asr_fusion.listening.placing import Placement
from asr_fusion.pretrained.alphabet import UNKNOWN
from asr_fusion.transcripts.records import Seconds

logger = logging.getLogger(__name__)

Result = TypeVar("Result")
Hear = Callable[[Sequence[Piece]], Hearing]

_MARGIN: Seconds = 4.0
"""How much is heard on both sides of a dispute, at the least."""
_MOST_DRIFT: Seconds = 1.0


class Listener:
    """Both `Evidence` and `Clock`. `recordings` go by a draft's id, or its segment's recording."""

    def __init__(self, model: AcousticModel, recordings: Mapping[str, AudioFile]) -> None:
        self._model, self._recordings = model, recordings
        self._warned_of: set[str] = set()

    def weigh(self, drafts: Sequence[Draft]) -> Iterator[Report]:
        """A report on each draft. One with no dispute is not listened to."""
        wanted = [any(map(_is_disputed, draft.stretches)) for draft in drafts]
        for report in self._each(drafts, wanted, self._report, "listen"):
            yield report or Report()

    def time(self, drafts: Sequence[Draft]) -> Iterator[list[Span] | None]:
        """The times of each draft's stretches, from the start of its file."""
        return self._each(drafts, [bool(d.stretches) for d in drafts], self._times, "time words")

    def _each(
        self,
        drafts: Sequence[Draft],
        wanted: Sequence[bool],
        work: Callable[[Sequence[Stretch], list[Piece], Hear], Result | None],
        description: str,
    ) -> Iterator[Result | None]:
        """The result of `work` on each wanted draft that has audio, with a bar and a warning."""
        parts = parts_of(self._recordings, {draft.id: draft.segment for draft in drafts})
        sounds = [parts.get(d.id) if own else None for d, own in zip(drafts, wanted, strict=True)]
        unmatched = []
        with progress_bar(description, sum(s.duration for s in sounds if s)) as advance:

            def hear(pieces: Sequence[Piece]) -> Hearing:
                return Hearing(self._model, pieces, advance)

            for count, (draft, sound) in enumerate(zip(drafts, sounds, strict=True), 1):
                result = None
                if sound and sound.duration and self._can_write(draft):
                    cut = cut_at_pauses(sound, self._model.longest_piece)
                    pieces = [Piece(sound.start + start, audio) for start, audio in cut]
                    result = work(draft.stretches, pieces, hear)
                if sound and result is None and draft.id not in self._warned_of:
                    unmatched.append(draft.id)
                if count == len(drafts):  # The caller need not ask beyond the last.
                    self._warn(unmatched)
                yield result

    def _times(
        self, stretches: Sequence[Stretch], pieces: list[Piece], hear: Hear
    ) -> list[Span] | None:
        placed = self._placed(stretches, hear(pieces))
        if not placed.fits:
            return None
        return [(round(start, 3), round(end, 3)) for start, end in placed.times()]

    def _report(
        self, stretches: Sequence[Stretch], pieces: list[Piece], hear: Hear
    ) -> Report | None:
        if len(pieces) > 1 and (report := self._report_on_disputes(stretches, pieces, hear)):
            return report
        return examine(stretches, hear(pieces))

    def _report_on_disputes(
        self, stretches: Sequence[Stretch], pieces: list[Piece], hear: Hear
    ) -> Report | None:
        """Hears only the pieces with a dispute. None if the inputs' clocks cannot be trusted."""
        spans = {
            place: (stretch.start, stretch.end)
            for place, stretch in enumerate(stretches)
            if stretch.start is not None and stretch.end is not None
        }
        if len(spans) < len(stretches):
            return None
        disputes = [spans[place] for place in spans if _is_disputed(stretches[place])]
        needed = [piece for piece in pieces if _touches(piece, disputes, _MARGIN)]
        if len(needed) in (0, len(pieces)):
            return None
        places = [p for p in spans if any(_touches(piece, [spans[p]], 0) for piece in needed)]
        kept, hearing = [stretches[place] for place in places], hear(needed)
        found = zip(places, self._placed(kept, hearing).times(), strict=True)
        if not kept or median(abs(spans[p][0] - start) for p, (start, _) in found) > _MOST_DRIFT:
            return None
        if not (report := examine(kept, hearing)):
            return None
        # Next to a piece that was left out, the text and the sound do not end on the same word.
        unheard = [piece for piece in pieces if piece not in needed]
        findings = {
            places[index]: finding
            for index, finding in report.findings.items()
            if not any(_touches(piece, [spans[places[index]]], _MARGIN / 2) for piece in unheard)
        }
        return replace(report, findings=findings)

    def _placed(self, stretches: Sequence[Stretch], hearing: Hearing) -> Placement:
        return Placement([self._model.spell(s.readings[0].spoken) for s in stretches], hearing)

    def _can_write(self, draft: Draft) -> bool:
        """False if most of the draft is in another script, or outside the model's lexicon."""
        words = self._model.spell(" ".join(s.readings[0].spoken for s in draft.stretches))
        return 2 * sum(UNKNOWN in word for word in words) <= len(words)

    def _warn(self, unmatched: Sequence[str]) -> None:
        if unmatched:
            self._warned_of.update(unmatched)
            logger.warning(
                "%s does not hear the words of %s in the audio, so the text alone decides there. "
                "Check that the audio is the right one, and that the model knows its language",
                self._model.name,
                few_of(unmatched),
            )


def _is_disputed(stretch: Stretch) -> bool:
    return len(stretch.readings) > 1


def _touches(piece: Piece, spans: Sequence[Span], margin: Seconds) -> bool:
    first, last = piece.start - margin, piece.end + margin
    return any(first <= end and start <= last for start, end in spans)
