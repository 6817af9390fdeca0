"""The sound as evidence on drafts, and as their clock."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.pauses import cut_at_pauses
from asr_fusion.audio.recordings import few_of, parts_of
from asr_fusion.base.progress import progress_bar
from asr_fusion.fusion.words.evidence import Draft, Report, Stretch
from asr_fusion.listening.hearing import Hear, Hearing, Piece, Span
from asr_fusion.listening.models import AcousticModel
from asr_fusion.listening.placing import Placement
from asr_fusion.listening.sparing import examine_sparingly
from asr_fusion.pretrained.alphabet import UNKNOWN

logger = logging.getLogger(__name__)

Result = TypeVar("Result")


class Listener:
    """Both `Evidence` and `Clock`. `recordings` go by a draft's id, or its segment's recording."""

    def __init__(self, model: AcousticModel, recordings: Mapping[str, AudioFile]) -> None:
        self._model, self._recordings = model, recordings
        self._warned_of: set[str] = set()

    def weigh(self, drafts: Sequence[Draft]) -> Iterator[Report]:
        """A report on each draft. One with no dispute is not listened to."""
        wanted = [any(len(s.readings) > 1 for s in draft.stretches) for draft in drafts]
        for report in self._each(drafts, wanted, examine_sparingly, "listen"):
            yield report or Report()

    def time(self, drafts: Sequence[Draft]) -> Iterator[list[Span] | None]:
        """The times of each draft's stretches, from the start of its file."""
        wanted = [any(s.readings[0].spoken for s in draft.stretches) for draft in drafts]
        return self._each(drafts, wanted, _times, "time words")

    def _each(
        self,
        drafts: Sequence[Draft],
        wanted: Sequence[bool],
        work: Callable[[Sequence[Stretch], Sequence[Piece], Hear], Result | None],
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


def _times(stretches: Sequence[Stretch], pieces: Sequence[Piece], hear: Hear) -> list[Span] | None:
    placed = Placement.of(stretches, hear(pieces))
    if not placed.fits:
        return None
    return [(round(start, 3), round(end, 3)) for start, end in placed.times()]
