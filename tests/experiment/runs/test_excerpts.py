import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import load_corpus
from asr_fusion.experiment.engine.cache import StageCache
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.recipes.config import compose_config
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.runs.excerpts import cut_out
from asr_fusion.experiment.runs.run import check_config
from asr_fusion.experiment.stages.kinds.system import System


@pytest.fixture(scope="module")
def aligner(tmp_path_factory):
    corpus = load_corpus(
        name="demo", train_voices=6, dev_voices=1, test_voices=2, utterances_per_voice=5, snr=30
    )
    cache = StageCache(tmp_path_factory.mktemp("stages"))
    context = Context(cache, corpus.sample_rate, corpus.language_model, corpus=corpus)
    gmm = {"model": "gmm", "stream": "mfcc", "components": 1, "epochs": 1}
    recipe = Recipe({"streams": {"mfcc": {"type": "mfcc"}}, "systems": {"gmm": gmm}})
    return recipe.bound_to(context).find("gmm", System)


def test_pronunciations_replace_those_of_their_words_alone(aligner):
    given = {"ONE": ["W AH N", "Q W AH N"], "unsaid": ["X"]}
    assert cut_out(aligner, ["one", "two"], given).lexicon.pronunciations == {
        "one": (("W", "AH", "N"), ("Q", "W", "AH", "N")),
        "two": aligner.context.corpus.lexicon.pronunciations["two"],
    }


def test_a_pattern_keeps_some_speakers_in_every_split(aligner):
    everyone = cut_out(aligner, ["unsaid"])
    speaker = everyone.train[0].speaker
    with pytest.raises(InputError, match="matches nobody in the dev set"):
        cut_out(aligner, ["unsaid"], speakers=speaker)
    letters = {split[0].speaker[-1] for split in everyone.splits.values()}
    some = cut_out(aligner, ["unsaid"], speakers=f"*[{''.join(letters)}]")
    assert [u.id for u in some.train] == [u.id for u in everyone.train if u.speaker[-1] in letters]
    assert len(some.train) < len(everyone.train)


@pytest.mark.parametrize("variants", ["[]", "[' ']"])
def test_an_empty_pronunciation_is_refused(variants):
    with pytest.raises(InputError, match="give E one or more pronunciations"):
        check_config(compose_config(["recipe=eset", f"excerpts.pronunciations.E={variants}"]))
