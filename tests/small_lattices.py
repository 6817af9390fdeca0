"""Random lattices that are small enough to list every path."""

import numpy as np

from asr_fusion.transcripts.lattices import NO_WORD, Scales, build_lattice


def random_lattice(seed, nodes=7, extra_arcs=9, vocabulary="abcd"):
    rng = np.random.default_rng(seed)
    pairs = [(node, node + 1) for node in range(nodes - 1)]
    for source in rng.integers(0, nodes - 1, extra_arcs):
        pairs.append((source, min(source + rng.integers(1, 4), nodes - 1)))
    names = rng.permutation(nodes)
    sources, targets = names[np.array(pairs).T]
    return build_lattice(
        vocabulary,
        np.argsort(names) / 2,
        sources,
        targets,
        rng.integers(NO_WORD, len(vocabulary), len(pairs)),
        rng.normal(-3, 2, len(pairs)),
        rng.normal(-1, 0.5, len(pairs)),
        Scales(2.0, 0.5),
        start=names[0],
        end=names[-1],
    )


def all_paths(lattice, node=0):
    if node == len(lattice.times) - 1:
        return [[]]
    leaving = np.flatnonzero(lattice.sources == node)
    return [[arc, *rest] for arc in leaving for rest in all_paths(lattice, lattice.targets[arc])]


def tokens_of(lattice, path):
    return tuple(word.text for word in lattice.words_along(np.array(path, int)))


def path_posteriors(lattice):
    scores = np.array([lattice.scores[path].sum() for path in all_paths(lattice)])
    weights = np.exp(lattice.scales.posterior_scale * (scores - scores.max()))
    return weights / weights.sum()


def sentence_posteriors(lattice):
    sentences = {}
    for path, posterior in zip(all_paths(lattice), path_posteriors(lattice), strict=True):
        tokens = tokens_of(lattice, path)
        sentences[tokens] = sentences.get(tokens, 0.0) + posterior
    return sentences
