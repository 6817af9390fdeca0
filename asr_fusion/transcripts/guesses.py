"""Text that could be prose or Kaldi text: what the other inputs tell, and what the user is told."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from rapidfuzz.distance import Levenshtein

from asr_fusion.transcripts.letters import letters_of
from asr_fusion.transcripts.loading import NO_IDS_HINT, LoadedSystem, Loader
from asr_fusion.transcripts.records import Transcript

logger = logging.getLogger(__name__)

_COMPARED_WORDS = 10


def reconsidered(systems: Sequence[LoadedSystem], loader: Loader) -> list[LoadedSystem]:
    """The systems, with a text read again as prose if other inputs have its first id as a word."""
    lone = [item for it in systems if it.lacks_id for item in it.transcripts.values()]

    def reconsider(system: LoadedSystem) -> LoadedSystem:
        if not system.is_guess or system.lacks_id or not system.path.is_file():
            return system
        first = next(iter(system.transcripts.values()))
        if not any(_says_id(first, other) for other in lone):
            return system
        (prose,) = replace(loader, format="plain").load(system.path)
        return replace(prose, is_guess=True)

    return list(map(reconsider, systems))


def warn_of_guesses(systems: Sequence[LoadedSystem]) -> None:
    """Say how text that could be either was read, unless another file bears its ids out."""
    sure = [it.transcripts for it in systems if not it.is_guess and not it.lacks_id]
    for system in systems:
        if system.is_guess and system.lacks_id:
            logger.warning(
                "%s is read as prose, as with --format plain. "
                "If each line begins with an id, give --format txt",
                system.path,
            )
        elif system.is_guess and not any(system.transcripts.keys() & ids.keys() for ids in sure):
            message = "%s: the first word of each line, such as '%s', is read as its id%s"
            logger.warning(message, system.path, next(iter(system.transcripts), ""), NO_IDS_HINT)


def _says_id(item: Transcript, other: Transcript) -> bool:
    """Whether `other` opens with the id of `item` and the word after it, or nearly so."""
    own, heard = (
        list(map(letters_of, words[:_COMPARED_WORDS]))
        for words in ([item.id, *item.tokens], other.tokens)
    )
    blocks = Levenshtein.opcodes(own, heard).as_matching_blocks()
    return blocks[0].a == 0 and blocks[0].size > 1
