"""From a file's lattice to its transcript: the best path, which may carry the rest along."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from asr_fusion.transcripts.alternatives import with_lattice
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.lattices import NO_WORD, WordLattice, arc_posteriors, best_path, pruned
from asr_fusion.transcripts.limits import MAX_ARCS
from asr_fusion.transcripts.records import Transcript

TOO_MANY_ARCS = f"the lattice is over the limit of {MAX_ARCS:,} arcs. Prune it, or split the audio"

_BEAM = 12.0
_NO_SPEECH = re.compile(
    r"!(NULL|SENT_START|SENT_END|ENTER|EXIT|SIL|sil)|</?s>|<(eps|sil|SIL)>|sil|sp|SIL|#0|\+\+\w+\+\+"
)
_PRONUNCIATION = re.compile(r"(?<=.)\(\d+\)$")


def numbered_words(labels: Iterable[str]) -> tuple[list[str], list[int]]:
    """A vocabulary and each label's place in it. Silence is `NO_WORD`, and `a(2)` is `a`."""
    labels, numbers = list(labels), {"": NO_WORD}
    places = {}
    for label in dict.fromkeys(labels):
        word = "" if _NO_SPEECH.fullmatch(label) else _PRONUNCIATION.sub("", label)
        places[label] = numbers.setdefault(word, len(numbers) - 1)
    return list(numbers)[1:], list(map(places.__getitem__, labels))


def transcript_of(source: Source, id: str, lattice: WordLattice) -> Transcript:
    lattice = pruned(lattice, _BEAM)
    path = best_path(lattice)
    words = lattice.words_along(path)
    if not np.isnan(lattice.times).any():
        rated = zip(words, _confidences(lattice, path), strict=True)
        words = tuple(replace(word, confidence=confidence) for word, confidence in rated)
    return with_lattice(Transcript(id, words), lattice if source.alternatives else None)


def _confidences(lattice: WordLattice, path: np.ndarray) -> list[float]:
    """For each word of `path`, the posterior that this word is being said at its middle."""
    posteriors, order = arc_posteriors(lattice), np.argsort(lattice.words, kind="stable")
    bounds = np.searchsorted(lattice.words[order], np.arange(len(lattice.vocabulary) + 1))
    starts, ends = lattice.times[lattice.sources], lattice.times[lattice.targets]
    confidences = []
    for arc in path[lattice.words[path] != NO_WORD].tolist():
        same = order[slice(*bounds[lattice.words[arc] :][:2])]
        middle = (starts[arc] + ends[arc]) / 2
        covering = same[(starts[same] <= middle) & (middle < ends[same]) | (same == arc)]
        confidences.append(round(min(float(posteriors[covering].sum()), 1.0), 4))
    return confidences
