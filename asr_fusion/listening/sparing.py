"""Sparing the model the pieces of a long recording in which nothing is disputed."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from asr_fusion.fusion.words.evidence import Report, Stretch
from asr_fusion.listening.findings import examine
from asr_fusion.listening.hearing import Hear, Piece, Span
from asr_fusion.listening.placing import Placement
from asr_fusion.transcripts.records import Seconds

_MARGIN: Seconds = 4.0
"""How much is heard on both sides of a dispute, at the least."""
_MOST_DRIFT: Seconds = 1.0


def examine_sparingly(
    stretches: Sequence[Stretch], pieces: Sequence[Piece], hear: Hear
) -> Report | None:
    """As `examine`. All pieces are heard unless the inputs have times, and those prove right."""
    return _examine_disputed(stretches, pieces, hear) or examine(stretches, hear(pieces))


def _examine_disputed(
    stretches: Sequence[Stretch], pieces: Sequence[Piece], hear: Hear
) -> Report | None:
    cuts = [piece.start for piece in pieces[1:]]
    spans = _spans(stretches, (pieces[0].start, pieces[-1].end))

    def pieces_near(place: int, margin: Seconds) -> range:
        start, end = spans[place]
        return range(bisect_right(cuts, start - margin), bisect_right(cuts, end + margin) + 1)

    needed: set[int] = set()
    for place, stretch in enumerate(stretches):
        if len(stretch.readings) > 1:
            needed.update(pieces_near(place, _MARGIN))
        if len(needed) == len(pieces):
            return None
    places = [p for p in range(len(stretches)) if not needed.isdisjoint(pieces_near(p, 0))]
    if not places:
        return None
    kept, hearing = [stretches[p] for p in places], hear([pieces[i] for i in sorted(needed)])
    found = zip(places, Placement.of(kept, hearing).times(), strict=True)
    if median(abs(spans[place][0] - start) for place, (start, _) in found) > _MOST_DRIFT:
        return None
    if not (report := examine(kept, hearing)):
        return None
    # Next to a piece that was left out, the text and the sound need not end on the same word.
    findings = {
        places[index]: finding
        for index, finding in report.findings.items()
        if needed.issuperset(pieces_near(places[index], _MARGIN / 2))
    }
    return replace(report, findings=findings)


def _spans(stretches: Sequence[Stretch], whole: Span) -> list[Span]:
    """A stretch with no times may lie anywhere between the nearest that have them."""
    start, end = whole
    starts = [start := start if s.start is None else s.start for s in stretches]
    ends = [end := end if s.end is None else s.end for s in reversed(stretches)]
    return list(zip(starts, reversed(ends), strict=True))
