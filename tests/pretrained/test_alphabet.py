from itertools import groupby, product

import numpy as np
import pytest
import torch

from asr_fusion.hmm import forward_backward
from asr_fusion.pretrained.alphabet import UNKNOWN, Alphabet


def likelihood(alphabet, scores, words):
    graph, units = alphabet.graph(words), alphabet.unit_scores(scores)
    return float(forward_backward(units[None], [len(scores)], graph).log_likelihood)


def random_scores(frames, tokens):
    return torch.randn(frames, tokens, generator=torch.Generator().manual_seed(0)).log_softmax(1)


@pytest.mark.parametrize(
    "tokens", [["<pad>", "|", "A", "B"], ["<blk>", "▁", "a", "b", "▁a", "ab"]], ids=str
)
def test_a_graph_sums_every_path_that_writes_its_words(tokens):
    scores, totals = random_scores(5, len(tokens)), {}
    texts = ["", *(token.lower().replace("|", " ").replace("▁", " ") for token in tokens[1:])]
    table = scores.double().exp().numpy()
    for path in product(range(len(tokens)), repeat=5):
        words = tuple("".join(texts[token] for token, _ in groupby(path)).split())
        totals[words] = totals.get(words, 0) + table[range(5), path].prod()
    alphabet = Alphabet(tokens, 0, "|")
    for words in (), ("a",), ("aa",), ("ab",), ("a", "a"), ("b", "ab"), ("abab",):
        assert likelihood(alphabet, scores, words) == pytest.approx(np.log(totals[words]), abs=1e-4)


def test_without_spaces_it_is_torchs_ctc_loss():
    scores = random_scores(30, 4)
    loss = torch.nn.functional.ctc_loss(scores, torch.tensor([1, 2, 2, 3]), [30], [4], 0, "sum")
    alphabet = Alphabet(["_", "你", "好", "吗"], 0, None)
    assert likelihood(alphabet, scores, alphabet.spell("你好好吗？")) == pytest.approx(-float(loss))


def test_case_and_marks_are_heard_but_not_scored():
    alphabet = Alphabet(["<pad>", "|", "a", "A", ","], 0, "|")
    scores = torch.eye(5)[[3, 0, 2, 4, 1, 2]].clamp_min(1e-9).log()
    assert [word.text for word in alphabet.read(scores.numpy())] == ["Aa,", "a"]
    assert likelihood(alphabet, scores, ["aa", "a"]) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Naïve Straße, ØRE", ["naive", "strasse", "ore"]),
        ("cafe\u0301 it’s 'so'", ["café", "it's", "so"]),
        ("e-mail u.s. — ...", ["e", "mail", "us"]),
        ("r2d2 мир 5%", [f"r{UNKNOWN}d{UNKNOWN}", UNKNOWN, UNKNOWN]),
    ],
)
def test_text_is_brought_to_the_models_letters(text, words):
    assert Alphabet(["<pad>", "|", *"ABCDEFGHIJKLMNOPQRSTUVWXYZÉ'"], 0, "|").spell(text) == words
