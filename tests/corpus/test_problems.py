from dataclasses import replace

import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import AudioArray, AudioFile, Lexicon, find_problems, skip_problems
from asr_fusion.corpus.problems import warn_of


def spoiled(utterances):
    first, second, third, fourth, fifth, *rest = utterances
    return (
        replace(first, audio=AudioFile("no-such-file.wav")),
        replace(second, words=("yes",) * 7),
        replace(third, words=("yes", "zebra")),
        replace(fourth, words=()),
        replace(fifth, audio=AudioArray(np.full(4000 + len(rest), 0.5), 8000)),
        *rest,
    )


def test_a_sound_corpus_has_no_problems(toy):
    assert find_problems(toy) == []


def test_all_problems_are_listed_and_only_training_skips_them(toy):
    corpus = replace(toy, train=spoiled(toy.train), test=spoiled(toy.test))
    problems = find_problems(corpus)
    kinds = ["unreadable audio", "too short", "unknown word", "no words", "silent audio"]
    assert [(p.split, p.kind) for p in problems] == [
        (s, k) for s in ("train", "test") for k in kinds
    ]
    assert str(problems[2]).startswith("train utterance u02: the lexicon lacks 'zebra'")
    usable = skip_problems(corpus, problems)
    assert usable.train == toy.train[5:]
    assert [(u.id, u.words) for u in usable.test] == [(u.id, u.words) for u in corpus.test]
    assert not usable.test[0].audio.load(8000).any()


def test_an_utterance_needs_one_frame_per_state(toy):
    def kinds(words):
        changed = (replace(toy.train[0], words=("no",) * words), *toy.train[1:])
        return [problem.kind for problem in find_problems(replace(toy, train=changed))]

    assert (kinds(10), kinds(11)) == ([], ["too short"])


def test_shared_speakers_and_audio_are_warnings(toy):
    corpus = replace(toy, test=(*toy.test, replace(toy.train[0], id="copy")))
    problems = find_problems(corpus)
    assert [(p.kind, p.is_warning) for p in problems] == [
        ("shared speaker", True),
        ("shared audio", True),
    ]
    assert skip_problems(corpus, problems) == corpus


def test_limits_skip_in_training_and_refuse_in_test(toy):
    long = replace(toy.train[0], audio=AudioArray(np.zeros(121 * 10), 10))
    wordy = replace(toy.train[1], words=("yes",) * 1200)
    corpus = replace(toy, train=(long, wordy, *toy.train[2:]))
    problems = find_problems(corpus)
    assert [p.utterance for p in problems if p.kind == "too long"] == ["u00", "u01"]
    assert skip_problems(corpus, problems).train == toy.train[2:]
    corpus = replace(toy, test=(long,))
    with pytest.raises(InputError, match="test utterance u00: lasts 121 s; the limit is 120 s"):
        skip_problems(corpus, find_problems(corpus))


def test_with_a_foreign_lexicon_warnings_are_cut_short_but_faults_are_not(toy, caplog):
    corpus = replace(toy, lexicon=Lexicon.from_letters(["oui"]))
    warn_of(problems := find_problems(corpus))
    assert caplog.text.count("left out of training") == 48
    assert "test: 2 more of the kind 'unknown word'" in caplog.text
    with pytest.raises(InputError, match="no training utterance is usable"):
        skip_problems(corpus, problems)
