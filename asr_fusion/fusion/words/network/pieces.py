"""Cutting words into pieces that can be compared, however each system spaced and marked them."""

import re
from collections import Counter
from collections.abc import Callable

from asr_fusion.fusion.words.network.participation import Systems
from asr_fusion.fusion.words.network.slots import JOINER
from asr_fusion.transcripts.letters import in_pieces, letters_of
from asr_fusion.transcripts.records import columns_of
from asr_fusion.transcripts.scripts import has_unspaced, split_unspaced

DASHES = "-‐–—/"
_AFTER_DASH = re.compile(rf"(?<=[^\W\d][{DASHES}])(?=[^\W\d])")


def comparable(systems: Systems, as_written: bool) -> tuple[Systems, Callable[[str], str] | None]:
    """The systems in pieces, and the `key` for `build_network` that tells which are the same.

    A script without spaces is cut into characters. In text `as_written`, case and punctuation are
    disregarded, and `well-known` is cut in two unless some system writes it as one word.
    """
    if not as_written and not is_unspaced(systems):
        return systems, None
    items = (item for transcripts in systems.values() for item in transcripts.values())
    words = set().union(*(columns_of(item).texts for item in items))
    dashed = set(filter(_AFTER_DASH.search, words))
    undashed = set(map(letters_of, words - dashed))

    def split(word: str) -> list[str]:
        parts = split_unspaced(word)
        if as_written and letters_of(word) not in undashed:
            parts = [piece for part in parts for piece in _AFTER_DASH.split(part)]
        return joined(parts)

    def key(piece: str) -> str:
        text = piece.removesuffix(JOINER) or piece
        return letters_of(text) if as_written else text

    pieces = {word: split(word) for word in dashed.union(filter(has_unspaced, words))}
    cut = {
        name: {id: in_pieces(item, pieces) for id, item in transcripts.items()}
        for name, transcripts in systems.items()
    }
    return cut, key


def joined(parts: list[str]) -> list[str]:
    """The parts of one word, marked so that they can be put together again."""
    return [part + JOINER for part in parts[:-1]] + parts[-1:]


def is_unspaced(systems: Systems) -> bool:
    """Whether two systems write an utterance in such a script. One alone may have imagined it."""
    writers = Counter(
        id
        for transcripts in systems.values()
        for id, item in transcripts.items()
        if has_unspaced("".join(columns_of(item).texts))
    )
    return max(writers.values(), default=0) > 1
