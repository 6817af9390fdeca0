"""HTK's standard lattice format, as HTK, SRILM and PocketSphinx write it."""

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.lattices.decoding import (
    TOO_MANY_ARCS,
    numbered_words,
    transcript_of,
)
from asr_fusion.transcripts.formats.mlf import quoted, unescaped
from asr_fusion.transcripts.formats.source import Source, id_of_path
from asr_fusion.transcripts.lattices import Scales, WordLattice, build_lattice
from asr_fusion.transcripts.limits import MAX_ARCS
from asr_fusion.transcripts.records import Transcript

logger = logging.getLogger(__name__)

_NULL = "!NULL"
_FIELD = re.compile(r"""(\w+)=(?:(["'])((?:\\.|(?!\2).)*)\2(?=\s|$)|((?:\\.|\S)*))""")
_SHORT_NAMES = {
    **{"UTTERANCE": "U", "NODES": "N", "LINKS": "L", "time": "t", "WORD": "W"},
    **{"START": "S", "END": "E", "acoustic": "a", "language": "l"},
}
_FILE_NAME = re.compile(r".*[/\\].*|.*\.(mfcc?|plp|fbk|fea|htk|wav|lat|slf)", re.IGNORECASE)

_SPHINX_ACOUSTIC = 1 / 9.5 - 1 / 20
"""PocketSphinx divides acoustic scores by 9.5 for its best path, but by 20 for its posteriors."""
_SPHINX_SHARPNESS = 0.7
"""At 1 its confidences are far too sure, and at 0.5 words are lost."""

_Fields = dict[str, str]


@dataclass
class _Listing:
    """One lattice's lines. Nodes and links come with their line numbers."""

    source: Source
    line: int
    header: _Fields = field(default_factory=dict)
    nodes: list[tuple[int, _Fields]] = field(default_factory=list)
    links: list[tuple[int, _Fields]] = field(default_factory=list)

    @property
    def is_pocketsphinx(self) -> bool:
        return "PocketSphinx" in self.source.text[:200]

    def setting(self, name: str, default: float) -> float:
        value = self.source.number(self.header.get(name, ""), self.line, name)
        return default if value is None else value

    def column(self, rows: list[tuple[int, _Fields]], name: str) -> np.ndarray:
        """NaN where a row lacks the field."""
        texts, lines = [fields.get(name, "") for _, fields in rows], [line for line, _ in rows]
        return np.array(self.source.numbers(texts, lines, f"field {name}="), float)

    def node_numbers(self, rows: list[tuple[int, _Fields]], name: str) -> np.ndarray:
        numbers = self.column(rows, name)
        for row in np.flatnonzero(~np.isin(numbers, np.arange(len(self.nodes))))[:1]:
            problem = f"{name}= must name one of the {len(self.nodes)} nodes. Is the file cut off?"
            raise self.source.error(rows[row][0], problem)
        return numbers.astype(int)


def read(source: Source) -> list[Transcript]:
    """A lattice is named by its `UTTERANCE`, or else after its file."""
    numbered = []
    for listing in _listings(source):
        id = listing.header.get("U") or source.stem
        id = id_of_path(id) if "U" in listing.header and _FILE_NAME.fullmatch(id) else id
        numbered.append((listing.line, transcript_of(source, id, _lattice(listing))))
    return source.unique(numbered)


def write(id: str, lattice: WordLattice) -> str:
    scales, names = lattice.scales, [*map(_written, lattice.vocabulary), _NULL]
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={_written(id)}",
        f"lmscale={scales.lm_weight:g} wdpenalty={0 - scales.insertion_penalty:g}",
        f"N={len(lattice.times)} L={len(lattice)}",
    ]
    for node, time in enumerate(lattice.times.tolist()):
        lines.append(f"I={node}" if math.isnan(time) else f"I={node} t={time:.2f}")
    columns = lattice.sources, lattice.targets, lattice.words, lattice.acoustic, lattice.language
    for arc, row in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        start, end, word, acoustic, language = row
        lines.append(f"J={arc} S={start} E={end} W={names[word]} a={acoustic:.4f} l={language:.4f}")
    return "\n".join(lines) + "\n"


def _written(text: str) -> str:
    return text if re.fullmatch(r"\w[\w'.-]*", text) else quoted(text, always=True)


def _listings(source: Source) -> Iterator[_Listing]:
    listing = None
    for number, line in source.lines():
        if line[0] == "#" or line == ".":
            continue
        if not (fields := _fields(line)):
            raise source.error(number, f"expected fields such as J=1, not '{line[:40]}'")
        is_header = "I" not in fields and "J" not in fields
        if listing is None or (is_header and (listing.nodes or listing.links)):
            if listing:
                yield listing
            listing = _Listing(source, number)
        if is_header:
            listing.header |= fields
            if "SUBLAT" in fields:
                raise source.error(number, "sub-lattices are not read. Expand them with HBuild")
            if max(listing.setting("N", 0), listing.setting("L", 0)) > MAX_ARCS:
                raise source.error(number, TOO_MANY_ARCS)
        else:
            rows = listing.nodes if "I" in fields else listing.links
            rows.append((number, fields))
            if len(rows) > MAX_ARCS:
                raise source.error(number, TOO_MANY_ARCS)
    if listing is None:
        raise InputError(f"{source.path} holds no lattice. Write it again")
    yield listing


def _fields(line: str) -> _Fields:
    return {
        _SHORT_NAMES.get(name, name): unescaped(inside or bare) if "\\" in line else inside or bare
        for name, _, inside, bare in _FIELD.findall(line)
    }


def _lattice(listing: _Listing) -> WordLattice:
    source, nodes, links = listing.source, listing.nodes, listing.links
    promised = listing.setting("N", len(nodes) or 1), listing.setting("L", len(links))
    if promised != (len(nodes), len(links)):
        raise source.error(
            listing.line,
            f"the lattice has {len(nodes):,} of {promised[0]:,.0f} nodes and {len(links):,} of "
            f"{promised[1]:,.0f} links. Is the file cut off? Write it again",
        )
    numbers = listing.node_numbers(nodes, "I")
    if len(set(numbers.tolist())) < len(nodes):
        raise source.error(listing.line, "two nodes have the same number. Write the lattice again")
    order = numbers.argsort()
    times = listing.column(nodes, "t")[order] * listing.setting("tscale", 1.0)
    sources, targets = (listing.node_numbers(links, name) for name in "SE")
    start, end = _end(listing, "start", targets, sources), _end(listing, "end", sources, targets)

    # A node's word ends there, but for PocketSphinx it begins there. So one end needs an arc more.
    on_nodes = [nodes[row][1].get("W", _NULL) for row in order.tolist()]
    begins = listing.is_pocketsphinx
    owners = (sources if begins else targets).tolist()
    labels = [it.get("W", on_nodes[node]) for (_, it), node in zip(links, owners, strict=True)]
    vocabulary, words = numbered_words([*labels, on_nodes[end if begins else start]])
    acoustic, language, scales = _scores(listing, sources, start)
    extra = len(nodes)
    try:
        return build_lattice(
            vocabulary,
            np.append(times, times[end] if begins else 0 * times[start]),
            np.append(sources, end if begins else extra),
            np.append(targets, extra if begins else start),
            words,
            np.append(acoustic, 0),
            np.append(language, 0),
            scales,
            start=start if begins else extra,
            end=extra if begins else end,
        )
    except InputError as error:
        raise source.error(listing.line, str(error)) from None


def _end(listing: _Listing, name: str, never: np.ndarray, linked: np.ndarray) -> int:
    """The `start` or `end` node: the header's, or else the only one that is `never` so linked."""
    if name in listing.header:
        return int(listing.node_numbers([(listing.line, listing.header)], name)[0])
    found = np.setdiff1d(linked if len(linked) else [0], never)
    if len(found) != 1:
        problem = f"{len(found)} {name} nodes, and needs one" if len(found) else "a cycle"
        raise listing.source.error(listing.line, f"the lattice has {problem}. Write it again")
    return int(found[0])


def _scores(
    listing: _Listing, sources: np.ndarray, start: int
) -> tuple[np.ndarray, np.ndarray, Scales]:
    acoustic, language, pronunciation, posteriors = (
        listing.column(listing.links, name) for name in "alrp"
    )
    if np.isnan(language).all():
        leaving = np.bincount(sources, posteriors, len(listing.nodes))
        if abs(leaving[start] - 1) < 0.1 and posteriors.min() >= 0 and leaving.max() < 1.1:
            # Rounded to 0, a posterior must not part the lattice.
            shares = (posteriors + 1e-30) / (leaving[sources] + 1e-20)
            if not listing.is_pocketsphinx:
                return np.log(shares), np.zeros(len(shares)), Scales()
            scores = np.log(shares) + _SPHINX_ACOUSTIC * np.nan_to_num(acoustic)
            return scores, np.zeros(len(shares)), Scales(sharpness=_SPHINX_SHARPNESS)
        if not np.isnan(acoustic).all() and len(sources) >= len(listing.nodes):
            logger.warning(
                "%s has neither language scores nor posteriors, so its best path is a poor one. "
                "With PocketSphinx, call get_prob() before get_lattice()",
                listing.source.path,
            )
    base = listing.setting("base", math.e)
    if base < 0 or base == 1:
        raise listing.source.error(listing.line, f"no logarithm has the base {base:g}")

    def natural(scores: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = scores * math.log(base) if base else np.log(scores)
        return np.where(np.isnan(scores), 0.0, logs)

    acoustic = listing.setting("acscale", 1.0) * natural(acoustic)
    acoustic += listing.setting("prscale", 1.0) * natural(pronunciation)
    penalty = -float(natural(np.array(listing.setting("wdpenalty", math.nan) or math.nan)))
    return acoustic, natural(language), Scales(listing.setting("lmscale", 1.0), penalty)
