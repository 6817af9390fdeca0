import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import find_problems, load_corpus

TINY = {"train_voices": 3, "dev_voices": 1, "test_voices": 2, "utterances_per_voice": 2}


def speakers(corpus):
    return [{u.speaker for u in split} for split in corpus.splits.values()]


def test_the_demo_is_the_same_wherever_it_is_made(tmp_path, monkeypatch, contents):
    first = load_corpus("demo", **TINY)
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "other cache é"))
    assert contents(load_corpus("demo", **TINY)) == contents(first)
    assert first.synthetic
    assert find_problems(first) == []
    assert [len(own) for own in speakers(first)] == [3, 1, 2]


def test_every_voice_of_the_demo_speaks():
    corpus = load_corpus("demo", utterances_per_voice=1, snr=40)
    assert len(set.union(*speakers(corpus))) == 64
    for utterance in corpus.train + corpus.dev + corpus.test:
        samples = utterance.audio.load(8000)
        assert samples.std() > 10 * samples[:400].std()
        assert 0.2 < utterance.audio.duration / len(utterance.words) < 1.2
    with pytest.raises(InputError, match="has 64 voices"):
        load_corpus("demo", train_voices=41)


@pytest.mark.parametrize("name", ["an4", "fsdd"])
def test_a_wrong_folder_says_what_is_expected(tmp_path, name):
    with pytest.raises(InputError, match=f"corpus.root is {name.upper()}'s folder"):
        load_corpus(name, root=tmp_path)


def test_an4(real_data):
    corpus = load_corpus("an4")
    assert [len(split) for split in corpus.splits.values()] == [793, 155, 130]
    assert sum(len(u.words) for u in corpus.test) == 773
    assert sorted(speaker[0] for speaker in speakers(corpus)[1]) == ["f"] * 3 + ["m"] * 9
    assert corpus.lexicon.pronunciations["A"] == (("AH",), ("EY",))
    assert corpus.language_model.log_prob("A", ["B"]) == corpus.language_model.log_prob("GO")
    assert find_problems(corpus) == []


def test_fsdd_strings_hold_each_recording_once(real_data):
    single, joined = load_corpus("fsdd"), load_corpus("fsdd", join=3)
    assert speakers(single) == speakers(joined)
    assert [len(own) for own in speakers(single)] == [4, 1, 1]
    parts = [(p, word) for u in joined.test for p, word in zip(u.audio.parts, u.words, strict=True)]
    assert len(parts) == 500
    assert set(parts) == {(u.audio, u.words[0]) for u in single.test}
    assert np.mean([len(set(u.words)) for u in joined.test]) > 2.5


def test_an4_as_a_kaldi_folder_and_as_a_csv_is_an4(real_data, tmp_path, contents):
    an4 = load_corpus("an4")
    rows = ["Audio;Text;Speaker;Split"]
    for split, utterances in an4.splits.items():
        (tmp_path / split).mkdir()
        for name, field in {
            "wav.scp": lambda u: u.audio.path,
            "text": lambda u: " ".join(u.words),
            "utt2spk": lambda u: u.speaker,
        }.items():
            lines = sorted(f"{u.id} {field(u)}\n" for u in utterances)
            (tmp_path / split / name).write_text("".join(lines))
        rows += [
            f"{u.audio.path};{' '.join(u.words)};{u.speaker};{split}" for u in utterances[::-1]
        ]
    (tmp_path / "an4.csv").write_text("\r\n".join(rows))
    own = {"lexicon": real_data / "an4/etc/an4.dic", "language_model": real_data / "an4/etc/an4.lm"}
    assert contents(load_corpus("kaldi", root=tmp_path, **own)) == contents(an4)
    assert contents(load_corpus("table", root=tmp_path / "an4.csv", **own)) == contents(an4)
