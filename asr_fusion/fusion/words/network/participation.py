"""Which systems take part in which utterances: recognisers in all, a crowd's workers in a few."""

import logging
from collections.abc import Collection, Mapping
from typing import TypeAlias

from asr_fusion.transcripts.records import Transcript, Transcripts

logger = logging.getLogger(__name__)

Systems: TypeAlias = Mapping[str, Transcripts]

CROWD_COVERAGE = 0.75
"""Systems that cover less than this share of the utterances, on average, are a crowd."""


def is_crowd(systems: Systems) -> bool:
    """Whether each utterance has its own few systems, as workers share out a job."""
    sizes = [len(transcripts) for transcripts in systems.values() if transcripts]
    utterances = len(set().union(*systems.values()))
    return len(sizes) > 2 and sum(sizes) < CROWD_COVERAGE * len(sizes) * utterances


def fill_missing_unless_crowd(systems: Systems, ids: Collection[str]) -> Systems:
    """A recogniser with no output heard nothing, but a crowd's workers were not asked."""
    return systems if is_crowd(systems) else fill_missing(systems, ids)


def fill_missing(systems: Systems, ids: Collection[str]) -> Systems:
    """The systems with an empty transcript, and one warning, for those of `ids` that they lack."""
    gaps = {name: [id for id in ids if id not in it] for name, it in systems.items()}
    if counts := [f"{name} lacks {len(gap)} of {len(ids)}" for name, gap in gaps.items() if gap]:
        logger.warning(
            "missing utterances count as empty, and vote for nothing: %s", ", ".join(counts)
        )
    return {
        name: {**it, **{id: Transcript(id) for id in gaps[name]}} for name, it in systems.items()
    }
