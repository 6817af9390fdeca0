import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest
import soundfile
import yaml

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import NgramModel, load_corpus
from asr_fusion.corpus.readers import READERS

CONFIGS = Path(__file__).parents[2] / "configs" / "corpus"


@pytest.mark.parametrize("name", READERS)
def test_each_config_shows_all_settings_with_their_defaults(name):
    config = yaml.safe_load((CONFIGS / f"{name}.yaml").read_text())
    assert config == {"name": name, **asdict(READERS[name][0]())}


def test_the_package_imports_without_torch():
    code = "import sys, asr_fusion.corpus; print({'torch', 'scipy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_missing_splits_are_made_by_speaker(table):
    corpus = load_corpus("table", root=table)
    speakers = [{u.speaker for u in split} for split in corpus.splits.values()]
    assert speakers == [{"ann", "di"}, {"bob"}, {"cy"}]


def test_speakers_can_be_named_and_splits_capped(table):
    corpus = load_corpus(
        "table", root=table, dev_speakers="ann", test_speakers=["di"], max_utterances=2
    )
    speakers = [[u.speaker for u in split] for split in corpus.splits.values()]
    assert speakers == [["bob", "cy"], ["ann", "ann"], ["di", "di"]]


def test_lexicon_and_language_model_choices(table, tmp_path):
    default = load_corpus("table", root=table)
    assert default.lexicon.pronunciations["café"] == (("c", "a", "f", "é"),)
    assert ("yes", "no") in default.language_model.ngrams
    assert load_corpus("table", root=table, lm_order=3).language_model.order == 3
    loop = load_corpus("table", root=table, lexicon="words", language_model="loop")
    assert loop.lexicon.units == ("café", "no", "yes")
    assert loop.language_model == NgramModel.word_loop(["café", "no", "yes"])
    NgramModel.word_loop(["yes", "maybe"]).write_arpa(tmp_path / "lm")
    own = load_corpus("table", root=table, language_model=tmp_path / "lm")
    assert "maybe" in own.lexicon.pronunciations


def test_transcripts_take_the_letter_case_of_the_lexicon(table, tmp_path):
    (tmp_path / "lexicon").write_text("YES Y EH S\nNO N OW\nMAYBE M EY B IY\n")
    corpus = load_corpus("table", root=table, lexicon=tmp_path / "lexicon")
    assert [u.words for u in corpus.test] == [("YES", "NO"), ("NO",), ("YES", "café")]
    assert "MAYBE" in corpus.language_model.vocabulary
    NgramModel.word_loop(["yes"]).write_arpa(tmp_path / "lm")
    with pytest.raises(InputError, match="share no word"):
        load_corpus(
            "table", root=table, lexicon=tmp_path / "lexicon", language_model=tmp_path / "lm"
        )


def test_prose_is_normalised_with_a_warning(table, contents, caplog):
    plain = contents(load_corpus("table", root=table))
    table.write_bytes(table.read_bytes().replace(b"yes no", b'"Yes, no."'))
    assert contents(load_corpus("table", root=table)) == plain
    assert "corpus.normalize=none" in caplog.text
    assert load_corpus("table", root=table, normalize="none").test[0].words == ("Yes,", "no.")


def test_the_sample_rate_follows_most_of_the_audio(table, recordings, burst):
    soundfile.write(recordings[0][1], burst(0, 44100), 44100)
    assert load_corpus("table", root=table).sample_rate == 8000
    for _, path, _, _ in recordings[:-1]:
        soundfile.write(path, burst(0, 44100), 44100)
    assert load_corpus("table", root=table).sample_rate == 16000
    assert load_corpus("table", root=table, sample_rate=24000).sample_rate == 24000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "an5"}, "Did you mean 'an4'. Choices: an4, demo, fsdd, kaldi, lhotse, libri"),
        ({"lexikon": "words"}, "Did you mean 'lexicon'"),
        ({"lexicon": "leters"}, "'letters', 'words' or a file"),
        ({"language_model": "lop"}, "'loop', 'train' or an ARPA file"),
        ({"root": "corpus.cvs"}, "Did you mean .*corpus.csv"),
        ({"root": None}, "corpus.root=PATH"),
        ({"lm_order": "two"}, "corpus.lm_order=two"),
        ({"max_utterances": 0}, "corpus.max_utterances must be 1 or more"),
        ({"held_out": 16}, "between 0 and 1"),
        ({"normalize": "basik"}, "'none', 'case', 'basic' or 'english'"),
        ({"dev_speakers": ["an"]}, "Did you mean 'ann'"),
        ({"dev_speakers": ["ann", "bob", "cy", "di"]}, "none to train on"),
    ],
)
def test_a_mistake_gets_one_line_with_the_choices(table, monkeypatch, settings, message):
    monkeypatch.chdir(table.parent)
    with pytest.raises(InputError, match=message) as error:
        load_corpus(**{"name": "table", "root": table} | settings)
    assert "\n" not in str(error.value)
