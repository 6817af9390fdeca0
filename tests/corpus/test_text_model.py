import gzip

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import (
    NgramModel,
    find_problems,
    load_corpus,
    loading,
    speaker_folds,
    text_model,
)

TEXT = "yes no yes\nnose no\nnose yes nose\nyes sony\nfan zoo zoo zoo\n"
LEXICON = "yes y e s\nno n o\nfan f a n\ncan k a n\nface f a s e\n"


@pytest.fixture
def load(table, tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "cache"))
    (tmp_path / "text").write_text(TEXT)
    (tmp_path / "lexicon").write_text(LEXICON)
    files = {"root": table, "lm_text": tmp_path / "text", "lexicon": tmp_path / "lexicon"}
    return lambda **settings: load_corpus("table", **files | settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "can face fan nose"),
        ({"lm_min_count": 1}, "can face fan nose sony"),
        ({"lm_min_count": 1, "lm_max_words": 7}, "can face fan nose"),
        ({"guess_pronunciations": False}, "can face fan"),
        ({"lexicon": "letters"}, "nose"),
        ({"lexicon": "words"}, ""),
    ],
)
def test_the_vocabulary_is_what_is_frequent_and_can_be_pronounced(load, settings, words):
    assert load(**settings).language_model.vocabulary == {"yes", "no", "café", *words.split()}


def test_no_training_utterance_is_lost_and_test_words_stay_unknown(load, table, caplog):
    text = table.read_text("utf-8").replace("no,ann", "1984,ann").replace("no,cy", "sane,cy")
    table.write_text(text, "utf-8")
    corpus = load()
    known = corpus.lexicon.pronunciations
    assert (known["café"], known["1984"]) == ((tuple("kafe"),), (("<spn>",),))
    assert corpus.language_model.vocabulary <= known.keys() and "sane" not in known
    assert {problem.split for problem in find_problems(corpus)} == {"test"}
    assert "1 of them in training (café)" in caplog.text and "spoken noise (1984)" in caplog.text
    assert any(problem.skipped for problem in find_problems(load(guess_pronunciations=False)))


def test_a_dictionary_follows_an_arpa_file_in_case_and_in_words(load, tmp_path, monkeypatch):
    NgramModel.word_loop(["YES", "NO", "NOSE"]).write_arpa(tmp_path / "lm")
    monkeypatch.setattr(loading, "MAX_TASK_LEXICON", 4)
    corpus = load(lm_text=None, language_model=tmp_path / "lm")
    assert corpus.lexicon.pronunciations["NOSE"] == (tuple("nose"),)
    assert corpus.train[2].words == ("YES", "CAFÉ")


def test_a_large_arpa_file_is_read_once(load, tmp_path, monkeypatch):
    NgramModel.estimate(TEXT.splitlines()).write_arpa(tmp_path / "lm")
    expected = NgramModel.read_arpa(tmp_path / "lm")
    monkeypatch.setattr(loading, "_LARGE_ARPA_BYTES", 0)
    monkeypatch.setattr("asr_fusion.language.ngram_model.LARGE", 0)
    assert load(lm_text=None, language_model=tmp_path / "lm").language_model == expected
    monkeypatch.delattr(NgramModel, "read_arpa")
    assert load(lm_text=None, language_model=tmp_path / "lm").language_model == expected


def test_the_model_is_a_trigram_of_the_text_in_every_fold(load):
    corpus = load()
    known = corpus.language_model.vocabulary
    lines = [[w if w in known else "<unk>" for w in line.split()] for line in TEXT.splitlines()]
    expected = NgramModel.estimate(lines, 3, known).ngrams
    assert corpus.language_model.ngrams == {g: pytest.approx(v) for g, v in expected.items()}
    assert speaker_folds(corpus, 3)[0].language_model is corpus.language_model
    assert len(load(lm_prune=0.01).language_model.ngrams) < len(expected)


@pytest.mark.parametrize(
    "written",
    [
        gzip.compress(TEXT.upper().encode()),
        TEXT.title().replace("\n", ".\r\n\r\n").replace(" ", ", ").encode("utf-16"),
        "".join(f"<S> {line} </s>\n" for line in TEXT.splitlines()).encode(),
    ],
    ids=["upper case", "prose", "marked"],
)
def test_the_form_of_the_text_changes_nothing(load, tmp_path, written):
    expected = load().language_model
    (tmp_path / "text").write_bytes(written)
    assert load().language_model == expected


def test_the_model_is_estimated_again_only_after_a_change_or_damage(load, tmp_path, monkeypatch):
    calls, estimate = [], text_model.kneser_ney
    monkeypatch.setattr(text_model, "kneser_ney", lambda *a: calls.append(1) or estimate(*a))
    first = load()
    assert load().language_model == first.language_model and len(calls) == 1
    next(tmp_path.glob("cache/stages/*/ngrams.safetensors")).write_bytes(b"")
    assert load().language_model == first.language_model and len(calls) == 2
    # Acoustic training sees the lexicon alone.
    assert load(lm_order=4).lexicon == first.lexicon and len(calls) == 3
    (tmp_path / "text").write_text(TEXT + "no no no\n")
    assert ("no", "no", "no") in load().language_model.ngrams


@pytest.mark.parametrize(
    ("written", "settings", "message"),
    [
        (b"", {}, "holds no word"),
        (b"\\data\\\nngram 1=1\n\\1-grams:\n-1 yes\n", {}, "corpus.language_model"),
        (b"yes\ncaf\xe9\n", {}, "line 2.*corpus.encoding="),
        (gzip.compress(TEXT.encode())[:30], {}, "cannot read"),
        (b"yes", {"lm_text": "."}, "not a file"),
        (b"yes", {"language_model": "loop"}, "not both"),
        (b"yes", {"lm_prune": 7}, "such as 1e-7"),
    ],
    ids=range(7),
)
def test_a_mistake_is_explained(load, tmp_path, written, settings, message):
    (tmp_path / "text").write_bytes(written)
    with pytest.raises(InputError, match=message):
        load(**settings)
