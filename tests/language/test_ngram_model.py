import gzip
import math
import random
from collections import Counter

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import NgramModel
from asr_fusion.language import ngram_model, text_blocks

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
        (ARPA.replace("ngram 2=2", "ngram two"), "line 7"),
        ("iARPA\n" + ARPA, "IRSTLM's own format iARPA"),
        ("qARPA 2 256 256\n" + ARPA, "IRSTLM's own format qARPA"),
    ],
)
def test_a_bad_arpa_file_is_explained(tmp_path, text, message):
    (tmp_path / "lm").write_text(text)
    with pytest.raises(InputError, match=message):
        NgramModel.read_arpa(tmp_path / "lm")


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("sentences", [0, 1, 5, 600])
@pytest.mark.parametrize("prune", [0, 1e-4])
def test_every_history_sums_to_one(order, sentences, prune):
    text = zipf_text(sentences, seed=order)
    model = NgramModel.estimate(text, order, vocabulary=["unheard"], prune=prune)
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


def textbook_probability(sentences, order, outcomes):
    """Chen and Goodman's equations, by recursion over plain counts."""
    padded = [("<s>", *words, "</s>") for words in sentences]
    seen = Counter(
        own[i : i + n]
        for own in padded
        for n in range(1, order + 1)
        for i in range(len(own) - n + 1)
    )
    follows = Counter(ngram[1:] for ngram in seen)
    counts = {g: c if len(g) == order or g[0] == "<s>" else follows[g] for g, c in seen.items()}
    del counts["<s>",]

    def probability(ngram):
        if not ngram:
            return 1 / outcomes
        n = Counter(count for other, count in counts.items() if len(other) == len(ngram))
        y = n[1] / (n[1] + 2 * n[2])
        off = [0, *(k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3))]
        rivals = [count for other, count in counts.items() if other[:-1] == ngram[:-1]]
        if not rivals:
            return probability(ngram[1:])
        own, freed = counts.get(ngram, 0), sum(off[min(count, 3)] for count in rivals)
        return (own - off[min(own, 3)] + freed * probability(ngram[1:])) / sum(rivals)

    return probability


@pytest.mark.parametrize("order", [2, 3, 4])
def test_an_estimate_follows_the_textbook(order):
    text = zipf_text(400, seed=5)
    text += text[:40] + text[:12] + text[:5]
    model = NgramModel.estimate(text, order)
    expected = textbook_probability(text, order, len(model.vocabulary) + 2)
    for words in text[:4] + [words[::-1] for words in text[:4]]:
        own = ("<s>", *words, "</s>")
        for end in range(1, len(own)):
            found = math.exp(model.log_prob(own[end], own[:end]))
            assert found == pytest.approx(expected(own[: end + 1][-order:]))


def test_pruning_drops_just_the_bigrams_that_cost_little_entropy():
    text = [[word for word in words if len(word) == 2] for words in zipf_text(300, seed=1)]
    whole, small = NgramModel.estimate(text, 2), NgramModel.estimate(text, 2, prune=3e-4)
    counts = Counter(word for words in text for word in ("<s>", *words, "</s>"))
    outcomes = [*whole.vocabulary, "</s>", "<unk>"]
    bigrams = [ngram for ngram in whole.ngrams if len(ngram) == 2]
    for before, dropped in bigrams:
        old = {word: math.exp(whole.log_prob(word, [before])) for word in outcomes}
        rest = [w for w in outcomes if w == dropped or (before, w) not in whole.ngrams]
        lower = {word: math.exp(whole.log_prob(word)) for word in rest}
        weight = sum(old[word] for word in rest) / sum(lower.values())
        loss = sum(old[word] * math.log(old[word] / (weight * lower[word])) for word in rest)
        is_worth_it = loss * counts[before] / counts.total() >= 3e-4
        assert ((before, dropped) in small.ngrams) == is_worth_it
    assert 10 < len(whole.ngrams) - len(small.ngrams) < len(bigrams) - 10


def test_only_ascii_white_space_parts_the_fields(tmp_path):
    word = "a\u00a0b\u3000c\u2028d\x85e\x1cf"
    (tmp_path / "lm").write_bytes(ARPA.replace(" b\n", f" {word}\n").encode())
    assert NgramModel.read_arpa(tmp_path / "lm").ngrams["a", word][0] == -0.2 * math.log(10)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_size_of_the_blocks_changes_nothing(tmp_path, monkeypatch, encoding):
    path = tmp_path / "lm"
    path.write_text(ARPA)
    expected = NgramModel.read_arpa(path)
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 7)
    path.write_text(ARPA, encoding, newline="\r\n")
    assert NgramModel.read_arpa(path) == expected
    path.write_text(ARPA.replace("-0.2 a b", "-0.2 a"), encoding)
    with pytest.raises(InputError, match="line 18"):
        NgramModel.read_arpa(path)
    path.write_text(ARPA.replace("-0.2 a b", "-0.2 a é"), "cp1252")
    with pytest.raises(InputError, match="line 18: byte 0xe9"):
        NgramModel.read_arpa(path)


def test_arrays_hold_what_a_dictionary_does_even_without_prefixes():
    rng = random.Random(0)
    ngrams = {
        tuple(rng.choices("abcdefg", k=size)): (-rng.random(), rng.random() * (size < 4))
        for size in rng.choices([1, 2, 3, 4], [1, 2, 9, 9], k=80)
    }
    trie = NgramModel(4, ngrams).trie
    assert dict(trie) == ngrams and len(trie) == len(ngrams)
    assert not any(ngram in trie for ngram in [(), ("z",), tuple("abcde")])


def test_a_large_model_is_stored_as_arrays_and_damage_is_noticed(tmp_path, monkeypatch):
    model = NgramModel.estimate(zipf_text(50, seed=0), 3)
    monkeypatch.setattr(ngram_model, "LARGE", 10)
    model.save(tmp_path)
    (path,) = tmp_path.iterdir()
    again = NgramModel.load(tmp_path)
    assert (path.suffix, again, again.fingerprint) == (".safetensors", model, model.fingerprint)
    data = path.read_bytes()
    for damaged, message in {
        data[:-4] + b"\x7f" * 4: "damaged",
        data[:-4]: "not a readable",
        data.replace(b'format\\": 1', b'format\\": 2'): "newer",
    }.items():
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=message):
            NgramModel.load(tmp_path)
