"""Kaldi's lattices in text form, compact or not: what `lattice-copy` writes to `ark,t:`."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.alternatives import Choice, with_lists
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.formats.kaldi import are_rivals, n_best_lists
from asr_fusion.transcripts.formats.lattices import KALDI_LM_WEIGHT
from asr_fusion.transcripts.formats.lattices.decoding import (
    TOO_MANY_ARCS,
    numbered_words,
    transcript_of,
)
from asr_fusion.transcripts.formats.source import Source, one_field
from asr_fusion.transcripts.lattices import Scales, WordLattice, build_lattice
from asr_fusion.transcripts.limits import MAX_ARCS
from asr_fusion.transcripts.records import Transcript, Word

_FRAME = 0.01
_EPSILON = "<eps>"
_BLOCK = re.compile(r"(?:^[ \t]*+\S.*+\n?)++", re.MULTILINE)
_WEIGHT = re.compile(r"([^,]+),([^,]+)(?:,([\d_]*))?")
_SPELLED_ARC = re.compile(
    r"^[ \t]*+\d++[ \t]++\d++[ \t]++(?:\d++[ \t]++)?\d*+[^\s\d,][^\s,]*+\s", re.M
)
_END = -1


class _Arc(NamedTuple):
    source: int
    target: int
    """`_END` for the weight of a final state."""
    label: str
    graph_cost: float
    acoustic_cost: float
    frames: int


def read(source: Source) -> list[Transcript]:
    """Beside the file, `words.txt` names numbered words, and `frame_shift` gives them times."""
    symbols = None if _SPELLED_ARC.search(source.text) else _symbols(source)
    shift, numbered, scores = _frame_shift(source), [], {}
    for line, id, rows in _blocks(source):
        arcs = [_arc(source, number, row, symbols) for number, row in enumerate(rows, line + 1)]
        try:
            lattice = _lattice(arcs, shift)
        except InputError as error:
            raise source.error(line, f"in '{id}', {error}") from None
        numbered.append((line, transcript_of(source, id, lattice)))
        if len(lattice) < len(lattice.times):  # It has one path.
            scores[id] = lattice.scales.posterior_scale * float(lattice.scores.sum())
    transcripts = source.unique(numbered)
    lists = n_best_lists(transcripts)
    if len(scores) < len(transcripts) or not are_rivals(lists):
        return transcripts
    # As `lattice-to-nbest` writes them.
    best = []
    for id, ranks in lists.items():
        choices = [Choice(it.tokens, scores[it.id]) for _, it in sorted(ranks.items())]
        words = [Word(word.text, word.start, word.end) for word in ranks[1].words]
        best.append(with_lists(Transcript(id, tuple(words)), [choices] * source.alternatives))
    return best


def write(lattices: Mapping[str, WordLattice]) -> dict[str, str]:
    """The texts of `lat.txt`, `words.txt` and `frame_shift`.

    The costs are scaled so that `KALDI_LM_WEIGHT` gives the lattice's own best path and posteriors.
    Each frame has the transition id 1, which keeps the times.
    """
    vocabulary = sorted(set().union(*(lattice.vocabulary for lattice in lattices.values())))
    numbers = {one_field(word, "word"): number for number, word in enumerate(vocabulary, 1)}
    blocks = (_block(id, lattice, numbers) for id, lattice in sorted(lattices.items()))
    files = {
        "lat.txt": "".join(blocks),
        "words.txt": "".join(f"{word} {n}\n" for word, n in {_EPSILON: 0, **numbers}.items()),
    }
    is_timed = not any(np.isnan(it.times).any() for it in lattices.values() if it.vocabulary)
    return files | ({"frame_shift": f"{_FRAME}\n"} if is_timed else {})


def _block(id: str, lattice: WordLattice, numbers: Mapping[str, int]) -> str:
    scale = lattice.scales.posterior_scale
    frames = np.nan_to_num(lattice.times / _FRAME).round().astype(int)
    frames[0] = 0
    columns = (
        lattice.sources,
        lattice.targets,
        np.array([*map(numbers.__getitem__, lattice.vocabulary), 0])[lattice.words],
        scale * (lattice.acoustic - lattice.scores) + 0.0,
        -scale * KALDI_LM_WEIGHT * lattice.acoustic + 0.0,
        frames[lattice.targets] - frames[lattice.sources],
    )
    order = np.argsort(lattice.sources, kind="stable")  # The first line names the start state.
    rows = zip(*(column[order].tolist() for column in columns), strict=True)
    arcs = (f"{s}\t{t}\t{w}\t{g:.4f},{a:.4f},{'_'.join('1' * n)}\n" for s, t, w, g, a, n in rows)
    return f"{one_field(id)}\n{''.join(arcs)}{len(frames) - 1}\t0,0,\n\n"


def _blocks(source: Source) -> Iterator[tuple[int, str, list[str]]]:
    """Each lattice's line number, key and other lines. An empty line ends it."""
    line, place = 1, 0
    for block in _BLOCK.finditer(source.text):
        line, place = line + source.text.count("\n", place, block.start()), block.start()
        if source.text.count("\n", *block.span()) > MAX_ARCS:
            raise source.error(line, TOO_MANY_ARCS)
        key, *rows = block[0].rstrip().split("\n")
        if len(key.split()) > 1:
            raise source.error(line, f"expected an utterance's id alone, not '{key[:40]}'")
        if not rows and block.end() == len(source.text):
            raise source.error(line, f"the file ends after the id '{key[:40]}': is it cut off?")
        yield line, key.strip(), rows


def _arc(source: Source, line: int, row: str, symbols: Mapping[str, str] | None) -> _Arc:
    fields = row.split()
    weight = _WEIGHT.fullmatch(fields[-1]) if len(fields) in (2, 4, 5) else None
    fields = fields[:-1] if weight else fields
    try:
        if len(fields) not in (1, 3, 4):
            raise ValueError
        costs = (float(weight[1]), float(weight[2])) if weight else (0.0, 0.0)
        frames = weight[3].count("_") + 1 if weight and weight[3] else 0
        if len(fields) == 1:
            return _Arc(int(fields[0]), _END, _EPSILON, *costs, frames)
        frames += len(fields) == 4 and int(fields[2]) != 0
        label = fields[-1] if symbols is None else symbols[fields[-1]]
        return _Arc(int(fields[0]), int(fields[1]), label, *costs, frames)
    except ValueError:
        problem = f"expected an arc or a final state, not '{row[:40]}'. Is the file cut off?"
        raise source.error(line, problem) from None
    except KeyError:
        problem = f"words.txt has no word {fields[-1]}. Use that of the decoding graph"
        raise source.error(line, problem) from None


def _lattice(arcs: list[_Arc], shift: float | None) -> WordLattice:
    if not arcs:
        return build_lattice((), [math.nan], [], [], [], [], [])
    sources, targets, labels, graph, acoustic, frames = zip(*arcs, strict=True)
    if stuck := set(targets) - set(sources) - {_END}:
        raise InputError(f"state {min(stuck)} leads nowhere and is not final: is the file cut off?")
    nodes = dict(zip([*dict.fromkeys(sources), _END], count()))
    starts, ends = ([nodes[state] for state in states] for states in (sources, targets))
    times = np.full(len(nodes), math.nan)
    if shift:
        times = shift * _frames_before(starts, ends, frames, len(nodes))
    vocabulary, words = numbered_words(labels)
    scores = -np.array(acoustic), -np.array(graph)
    scales = Scales(KALDI_LM_WEIGHT)
    return build_lattice(vocabulary, times.round(3), starts, ends, words, *scores, scales)


def _frames_before(
    sources: list[int], targets: list[int], frames: tuple[int, ...], nodes: int
) -> np.ndarray:
    """`[nodes]`. All paths to a node are equally long, so any one will do."""
    leaving: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for source, target, length in zip(sources, targets, frames, strict=True):
        leaving[source].append((target, length))
    known, waiting = {0: 0}, [0]
    for node in waiting:
        for target, length in leaving[node]:
            if target not in known:
                known[target] = known[node] + length
                waiting.append(target)
    return np.array([known.get(node, math.nan) for node in range(nodes)])


def _symbols(source: Source) -> dict[str, str]:
    path = source.path.with_name("words.txt")
    if not path.is_file():
        raise InputError(
            f"{source.path} has numbers for words. Put the graph's words.txt beside it, or spell "
            "them out with: utils/int2sym.pl -f 3 words.txt"
        )
    pairs = (line.split() for line in read_text(path).splitlines())
    return {pair[1]: pair[0] for pair in pairs if len(pair) == 2} | {"0": _EPSILON}


def _frame_shift(source: Source) -> float | None:
    path = source.path.with_name("frame_shift")
    if not path.is_file():
        return None
    beside = Source(path, read_text(path))
    return beside.number(beside.text, 1, "frame shift")
