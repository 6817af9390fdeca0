"""What a decoder is built from. Decoders that are alive at the same time share it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

import numpy as np

from asr_fusion.hmm.decoding.grammar import Grammar, build_grammar, shared_vocabulary
from asr_fusion.hmm.decoding.lookahead import LookAhead, build_lookahead, empty_memo
from asr_fusion.hmm.decoding.network import Network, build_network
from asr_fusion.hmm.topology import Topology
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel


@dataclass(frozen=True, eq=False)
class Parts:
    language_model: NgramModel
    vocabulary: tuple[str, ...]
    grammar: Grammar
    network: Network
    lookahead: LookAhead
    _idle_memos: list[np.ndarray] = field(default_factory=list)

    @contextmanager
    def memo(self) -> Iterator[np.ndarray]:
        """Lends one thread the look-aheads that earlier searches have worked out."""
        try:
            memo = self._idle_memos.pop()
        except IndexError:
            memo = empty_memo(self.lookahead)
        yield memo
        self._idle_memos.append(memo)


# An entry holds its language model, so no other can take that one's id.
_in_use: WeakValueDictionary[tuple[int, str, object], Parts] = WeakValueDictionary()


def shared_parts(topology: Topology, lexicon: Lexicon, language_model: NgramModel) -> Parts:
    """Built once for each tree, whatever its self-loops. Other trees still share the grammar."""
    words = id(language_model), lexicon.fingerprint
    key = *words, _tree(topology)
    if parts := _in_use.get(key):
        return parts
    if kin := next((parts for other, parts in _in_use.items() if other[:2] == words), None):
        vocabulary, grammar = kin.vocabulary, kin.grammar
    else:
        vocabulary = shared_vocabulary(lexicon, language_model)
        grammar = build_grammar(language_model, vocabulary)
    network = build_network(topology, lexicon, vocabulary)
    parts = Parts(language_model, vocabulary, grammar, network, build_lookahead(grammar, network))
    return _in_use.setdefault(key, parts)


def _tree(topology: Topology) -> object:
    tables = topology.context, topology.unit_class
    contents = [None if table is None else table.numpy().tobytes() for table in tables]
    return topology.units, topology.unit_states, topology.num_pdfs, *contents
