from dataclasses import replace

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import NgramModel, add_noise, speaker_folds
from asr_fusion.corpus.splits import hold_out


def speakers(utterances):
    return {utterance.speaker for utterance in utterances}


@pytest.mark.parametrize("k", [2, 3, 10])
def test_folds_test_each_utterance_once_on_unheard_speakers(toy, k):
    folds = speaker_folds(toy, k)
    pool = sorted(u.id for u in toy.train + toy.dev)
    assert sorted(u.id for fold in folds for u in fold.test) == pool
    for fold in folds:
        assert sorted(u.id for split in fold.splits.values() for u in split) == pool
        assert all(fold.splits.values())
        assert sum(len(speakers(split)) for split in fold.splits.values()) == 10


def test_a_fold_does_not_learn_its_language_model_from_its_test_text(toy):
    own = tuple(replace(u, words=("no", "yes")) if u.speaker == "s00" else u for u in toy.train)
    model = NgramModel.estimate([u.words for u in own])
    corpus = replace(toy, train=own, language_model=model, language_model_from_train=True)
    (fold,) = [fold for fold in speaker_folds(corpus, 3) if "s00" in speakers(fold.test)]
    assert ("no", "yes") in model.ngrams
    assert ("no", "yes") not in fold.language_model.ngrams


def test_impossible_folds_are_refused(toy):
    for k in (1, 11):
        with pytest.raises(InputError, match="between 2 and the 10 speakers"):
            speaker_folds(toy, k)
    with pytest.raises(InputError, match="clean corpus"):
        speaker_folds(add_noise(toy, {"training": "multi"}), 2)


@pytest.mark.parametrize("speaker", [None, "ann"])
def test_without_two_speakers_utterances_are_held_out_with_a_warning(toy, caplog, speaker):
    rest, held = hold_out(tuple(replace(u, speaker=speaker) for u in toy.train), 0.25, "dev")
    assert (len(rest), len(held)) == (36, 12)
    assert "shares its speakers" in caplog.text
