"""One transcript from several: align them, vote, and write the winners."""

from pathlib import Path

from asr_fusion.fusion.words.network.participation import Systems, abstain_in_gaps
from asr_fusion.fusion.words.voting.combiner import Combiner
from asr_fusion.fusion.words.writing.network_file import write_network
from asr_fusion.fusion.words.writing.winners import transcripts_of, with_origins
from asr_fusion.transcripts import Transcript
from asr_fusion.transcripts.faults.mending import mend_faults


def combine(
    systems: Systems,
    combiner: Combiner | None = None,
    *,
    network_file: Path | None = None,
    tolerant: bool = False,
) -> dict[str, Transcript]:
    """One transcript for each utterance, by majority vote unless there is a `combiner`.

    Every word has a confidence, and a time and a speaker if any input of its utterance had one.
    Who voted for what is written to `network_file`, as .csv, .tsv or .jsonl.

    `tolerant` does as `asr-fusion combine` does: it mends faulty systems, and, unless the combiner
    was fitted, compares words by their letters and scripts without spaces by character. A fitted
    one compares as it did in fitting.
    """
    combiner = combiner or Combiner()
    mended = mend_faults(systems) if tolerant else systems
    # What a combiner has learned holds only for words and slots like those that it was fitted on.
    is_free = tolerant and not combiner.systems
    network = combiner.align(mended, by_letters=is_free)
    if is_free:
        network = abstain_in_gaps(network, _shortened(systems, mended))
    winners, confidences = combiner.vote(network)
    if network_file:
        write_network(network_file, network, winners, confidences)
    return with_origins(transcripts_of(network, winners, confidences), systems)


def _shortened(systems: Systems, mended: Systems) -> list[tuple[str, str]]:
    """The system and the id of each transcript that lost a loop."""
    return [
        (name, id)
        for name, transcripts in systems.items()
        for id, item in transcripts.items()
        if mended[name][id] is not item and mended[name][id].tokens != item.tokens
    ]
