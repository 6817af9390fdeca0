"""The oracle: the best that any vote could do, given the references."""

from asr_fusion.fusion.words.network.building import Alignment, build_network
from asr_fusion.fusion.words.network.checks import check_against_references
from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.participation import Systems
from asr_fusion.fusion.words.writing.winners import transcripts_of, with_origins
from asr_fusion.transcripts import Transcript, Transcripts


def oracle(
    references: Transcripts, systems: Systems, alignment: Alignment = "text"
) -> dict[str, Transcript]:
    """The best word of each slot, given the references: a bound on every way of voting."""
    check_against_references(references, systems)
    data = LabelledNetwork.of(build_network(systems, alignment, ids=references), references)
    return with_origins(best_transcripts(data), systems)


def best_transcripts(data: LabelledNetwork) -> dict[str, Transcript]:
    """The oracle's choice. A word's confidence is 1 if it is right and 0 if not."""
    candidates = data.network.candidates
    # Where every candidate is wrong, they all cost one error, and the majority decides.
    winners = candidates.winners(2 * data.right + candidates.share(candidates.votes))
    return transcripts_of(data.network, candidates.token[winners], 1.0 * data.right[winners])
