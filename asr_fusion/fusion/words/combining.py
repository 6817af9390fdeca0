"""One transcript from several: align them, vote, and write the winners."""

from pathlib import Path

from asr_fusion.fusion.words.network.participation import Systems
from asr_fusion.fusion.words.voting.combiner import Combiner
from asr_fusion.fusion.words.writing.network_file import write_network
from asr_fusion.fusion.words.writing.winners import transcripts_of, with_origins
from asr_fusion.transcripts import Transcript


def combine(
    systems: Systems, combiner: Combiner | None = None, *, network_file: Path | None = None
) -> dict[str, Transcript]:
    """One transcript for each utterance, by majority vote unless there is a `combiner`.

    Every word has a confidence, and a time if any input of its utterance had one.
    Who voted for what is written to `network_file`, as .csv, .tsv or .jsonl.
    """
    combiner = combiner or Combiner()
    network = combiner.align(systems)
    winners, confidences = combiner.vote(network)
    if network_file:
        write_network(network_file, network, winners, confidences)
    return with_origins(transcripts_of(network, winners, confidences), systems)
