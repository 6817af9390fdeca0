"""Compiled look-ups in the `Nodes` of a trie of n-grams."""

import numpy as np
from numba import int64, njit

from asr_fusion.language.trie import Nodes


@njit(cache=True)
def first_at_least(nodes: Nodes, parent: int, word: int) -> int:
    """The first child of `parent` whose word is `word` or a later one, else the node after all."""
    low, high = int64(nodes.first_child[parent]), int64(nodes.first_child[parent + 1])
    while low < high:
        middle = (low + high) >> 1
        if nodes.last_words[middle] < word:
            low = middle + 1
        else:
            high = middle
    return low


@njit(cache=True)
def child(nodes: Nodes, parent: int, word: int) -> int:
    """The node of `parent` followed by `word`, or -1."""
    if parent == 0:
        return 1 + word
    node = first_at_least(nodes, parent, word)
    return node if node < nodes.first_child[parent + 1] and nodes.last_words[node] == word else -1


@njit(cache=True)
def suffix_links(nodes: Nodes) -> np.ndarray:
    """`[nodes]`: the longest n-gram of the trie that ends each one, and is shorter."""
    links = np.zeros(len(nodes.last_words), np.int32)
    for parent in range(1, len(nodes.backoffs)):
        for node in range(nodes.first_child[parent], nodes.first_child[parent + 1]):
            history, found = parent, -1
            while found < 0:
                history = links[history]
                found = child(nodes, history, int64(nodes.last_words[node]))
            links[node] = found
    return links


@njit(cache=True)
def backed_off(nodes: Nodes, links: np.ndarray, history: int, word: int) -> float:
    """ln P(word | history), for an inner node `history`."""
    weight = 0.0
    while True:
        node = child(nodes, history, word)
        if node >= 0 and not np.isnan(nodes.log_probs[node]):
            return weight + nodes.log_probs[node]
        if history == 0:
            return -np.inf
        weight += nodes.backoffs[history]
        history = links[history]
