import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import load_corpus
from asr_fusion.experiment.engine.cache import StageCache
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.recipes.config import compose_config
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.systems.frame_accuracy import phone_accuracy


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    corpus = load_corpus(
        name="demo", train_voices=6, dev_voices=1, test_voices=2, utterances_per_voice=5, snr=30
    )
    cache = StageCache(tmp_path_factory.mktemp("stages"))
    context = Context(cache, corpus.sample_rate, corpus.language_model, corpus=corpus)
    return lambda *overrides: Recipe(compose_config(overrides)).bound_to(context)


def test_the_two_recipes_share_their_gmms_in_the_cache(load):
    in_sgmm = {system.key for system in load("recipe=sgmm").all(System)}
    own = [system for system in load("recipe=bottleneck").all(System) if system.key not in in_sgmm]
    assert [system.name for system in own] == ["three_layers_raw", "three_layers", "five_layers"]


def test_frame_accuracy_is_of_phones_and_skips_the_padding(load):
    sizes = "vars.components=1", "vars.gmm_epochs=3", "vars.width=32", "vars.epochs=3"
    recipe = load("recipe=bottleneck", *sizes)
    stage, dev = recipe.find("three_layers", System), recipe.context.dataset("dev")
    topology = stage.targets_from.hmms.topology
    phones = [topology.units[unit].split("/")[0] for unit in topology.pdf_unit]
    heard = stage.map_frames(lambda windows: stage.trained(windows)[0].softmax(-1), dev)
    right = []
    for posteriors, pdfs in zip(heard, stage.targets_from.alignments(dev), strict=True):
        for frame, pdf in zip(posteriors.frames.tolist(), pdfs.frames.tolist(), strict=True):
            sums = dict.fromkeys(phones, 0.0)
            for phone, posterior in zip(phones, frame, strict=True):
                sums[phone] += posterior
            right.append(max(sums, key=sums.get) == phones[pdf])
    assert any(right) and not all(right)
    assert phone_accuracy(stage, dev) == pytest.approx(100 * sum(right) / len(right), abs=0.5)


def test_frame_accuracy_refuses_a_system_without_a_network(load):
    with pytest.raises(InputError, match="system plp is neither"):
        load("recipe=bottleneck", "analyses.networks.of=[plp]")
