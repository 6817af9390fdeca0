import gzip
import math
import random

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import NgramModel

ARPA = """Prose that mentions \\data\\ and has lines like
ngram 1=nr
\\1-grams:

\\data\\
ngram 1=5
ngram 2=2

\\1-grams:
-2 <UNK> 0
-1 </s> -99
-99 <s> -0.5
-0.5\ta\t-0.25
-0.75 b

\\2-grams:
-0.1 <s> a
-0.2 a b
\\end\\
"""


def zipf_text(sentences, seed):
    rng, words = random.Random(seed), [f"w{rank}" for rank in range(1, 200)]
    weights = [1 / rank for rank in range(1, 200)]
    return [rng.choices(words, weights, k=rng.randrange(8)) for _ in range(sentences)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_back_off_follows_the_arpa_rule(tmp_path, pack):
    (tmp_path / "lm").write_bytes(pack(ARPA.encode()))
    model = NgramModel.read_arpa(tmp_path / "lm")
    assert (model.order, model.vocabulary) == (2, {"a", "b"})
    cases = {("a", "<s>"): -0.1, ("b", "<s>"): -1.25, ("a", "a"): -0.75, ("a", "b"): -0.5}
    for (word, before), log10 in (cases | {("zebra", "a"): -2.25}).items():
        assert model.log_prob(word, ["b", before]) == pytest.approx(log10 * math.log(10))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b c", "no .data. line"),
        (ARPA[: ARPA.index("-0.2 a b")], "declares 2 2-grams but holds 1"),
        (ARPA.replace("-0.2 a b", "-0.2 a"), "line 18"),
        (ARPA.replace("-0.75", "0.75"), "line 14"),
        (ARPA.replace("-0.75", "nan"), "line 14"),
    ],
)
def test_a_bad_arpa_file_is_explained(tmp_path, text, message):
    (tmp_path / "lm").write_text(text)
    with pytest.raises(InputError, match=message):
        NgramModel.read_arpa(tmp_path / "lm")


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("sentences", [0, 1, 5, 600])
def test_every_history_sums_to_one(order, sentences):
    text = zipf_text(sentences, seed=order)
    model = NgramModel.estimate(text, order, vocabulary=["unheard"])
    outcomes = [*model.vocabulary, "</s>", "<unk>"]
    histories = [[], ["zebra"], *(["<s>", *words[:n]] for words in text[:4] for n in range(4))]
    for history in histories:
        assert sum(math.exp(model.log_prob(w, history)) for w in outcomes) == pytest.approx(1)
        assert model.log_prob("unheard", history) > -30


def test_kneser_ney_counts_contexts_and_not_occurrences():
    text = [["san", "francisco"]] * 20 + [[before, "glasses"] for before in ("my", "her", "his")]
    model = NgramModel.estimate(text, 2)
    assert model.log_prob("glasses", ["reading"]) > model.log_prob("francisco", ["reading"])
    assert model.log_prob("francisco", ["san"]) > math.log(0.9)


def test_an_estimate_survives_writing(tmp_path):
    model = NgramModel.estimate(zipf_text(50, seed=0), 3)
    model.write_arpa(tmp_path / "lm")
    again = NgramModel.read_arpa(tmp_path / "lm")
    assert again.ngrams == {
        key: pytest.approx(both, abs=1e-6) for key, both in model.ngrams.items()
    }
    assert again.fingerprint == model.fingerprint


def test_a_word_loop_is_flat_and_closed():
    model = NgramModel.word_loop(["a", "b", "c"])
    assert model.log_prob("a", ["b"]) == model.log_prob("</s>", ["<s>"]) == -math.log(4)
    assert model.log_prob("zebra") == -math.inf
