import pytest

from asr_fusion import experiment
from asr_fusion.base.errors import InputError
from asr_fusion.experiment.recipes.config import compose_config
from asr_fusion.models.network import Network
from asr_fusion.transcripts import read_transcripts

GMM = ("vars.components=1", "vars.gmm_epochs=6")
NETWORK = (*GMM, "vars.width=64")
EXPERTS = ("vars.expert_epochs=6", "vars.expert_width=32", "noise.snrs=[12]", "noise.unseen=[]")


def untuned(recipe):
    """Given prior exponents for the recipe, as tuning them would take most of a test's time."""
    systems = compose_config([f"recipe={recipe}"])["systems"]
    models = ("hybrid", "stream_hybrid", "experts", "marginals", "posterior_rule", "map")
    names = [name for name, system in systems.items() if system["model"] in models]
    return [f"systems.{name}.decoder.prior_exponent=0.75" for name in names]


def test_hybrid(run_built_in):
    small_steps = "systems.classic.training.minibatch=128"
    folder, systems, _ = run_built_in("hybrid", *untuned("hybrid"), *NETWORK, small_steps)
    assert not any(system["fuses"] for system in systems.values())
    assert systems["phone_targets"]["parameters"] < systems["realigned"]["parameters"]
    assert list(folder.glob("models/systems/hybrid/model/logs/*/metrics.csv"))


def test_multiband(run_built_in):
    # Such small experts seldom agree on a state, so their vote has no chance.
    sizes = (*NETWORK, *EXPERTS, "systems.mlp.training.subsample=1")
    systems = run_built_in("multiband", *untuned("multiband"), *sizes, untrained=["vote"]).systems
    assert systems["fullband"]["fuses"] == []
    for name in ("all_combinations", "ac_tuned", "aac", "sum", "vote", "stream_dropout"):
        assert systems[name]["fuses"] == ["band1", "band2", "band3", "band4"]
        assert systems[name]["level"] == "scores"
    assert systems["mlp"]["fuses"] == systems["oracle_band"]["fuses"] == systems["sum"]["fuses"]


def test_all_combinations(run_built_in):
    systems = run_built_in("all_combinations", *untuned("all_combinations"), *NETWORK).systems
    assert systems["msg"]["fuses"] == []
    assert systems["concatenated"]["level"] == "features"
    assert systems["stream_dropout"]["parameters"] < systems["all_combinations"]["parameters"] / 3


def test_map_selection(run_built_in):
    systems = run_built_in(
        "map_selection", *untuned("map_selection"), *GMM, *EXPERTS, "vars.later_epochs=2"
    ).systems
    assert systems["gmm_map_static"]["fuses"] == ["statics", "delta1"]
    assert systems["soft_missing_data"]["fuses"] == []


def test_tandem(run_built_in):
    systems = run_built_in("tandem", *NETWORK, "vars.tandem_epochs=2", "noise.snrs=[10]").systems
    assert systems["tandem"]["fuses"] == []
    assert systems["multistream_tandem"]["fuses"] == ["plp_outputs", "msg_outputs"]


def test_narrowband(run_built_in):
    bands = ("vars.band_epochs=6", "vars.band_width=32", "vars.light_width=32")
    noise = ("vars.white.snrs=[10]", "noise.snrs=[10]", "vars.speeds=[1,1.1]")
    merging = (
        "systems.narrowband.training.subsample=1",
        "systems.narrowband_light.training.subsample=2",
    )
    folder, systems, _ = run_built_in(
        "narrowband", *untuned("narrowband"), *NETWORK, *bands, *noise, *merging
    )
    merger = Network.load(folder / "models/systems/narrowband/model/network.safetensors")
    assert (merger.stream_dims, merger.stream_dropout) == ([20] * 7, 0.35)
    assert len(systems["narrowband"]["fuses"]) == 7
    assert systems["fullband"]["fuses"] == []
    assert not any("white" in condition for condition in systems["fullband"]["test"]["conditions"])


def test_bottleneck(run_built_in):
    systems = run_built_in(
        "bottleneck", *untuned("bottleneck"), *NETWORK, "vars.later_epochs=2"
    ).systems
    assert systems["bn"]["fuses"] == []
    assert systems["plp_bn"]["fuses"] == ["plp", "bn_hlda"]


def test_pretrained(run_built_in, tiny_wav2vec2):
    models = (f"vars.encoder={tiny_wav2vec2}", "vars.layer=1", f"vars.recognizer={tiny_wav2vec2}")
    with_random_weights = ("encoder", "recognizer", "rover")
    systems = run_built_in(
        "pretrained", *untuned("pretrained"), *NETWORK, *models, untrained=with_random_weights
    ).systems
    assert systems["rover"]["fuses"] == ["encoder", "hybrid", "recognizer"]


def test_whisper_is_a_system_that_writes_the_corpus_s_words_with_times(real_data, tmp_path):
    rows = ["id,audio,text,speaker,split"]
    for split, number in ("train", 0), ("dev", 1), ("test", 2):
        chapter = real_data / "librispeech/test-clean-a/61/70968"
        said = read_transcripts(chapter / "61-70968.trans.txt", format="txt")
        id = f"61-70968-000{number}"
        rows.append(f"{id},{chapter / id}.opus,{said[id].text},{split},{split}")
    (tmp_path / "c.csv").write_text("\n".join(rows))
    (tmp_path / "r.yaml").write_text(
        "systems: {whisper: {model: recognizer, source: openai/whisper-tiny}}"
    )
    out = experiment.run_recipe(
        f"recipe={tmp_path}/r.yaml", "corpus=table", f"corpus.root={tmp_path}/c.csv",
        f"out={tmp_path}/run",
    )  # fmt: skip
    (heard,) = read_transcripts(out / "hypotheses/whisper/test.ctm").values()
    (reference,) = read_transcripts(out / "references/test.txt").values()
    assert heard.text == reference.text
    assert all(0 <= it.start <= it.end < 4 and 0 < it.confidence <= 1 for it in heard.words)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["recipe=multiband", "systems.all_combinations.subsets=single"], "lacks experts"),
        (["recipe=multiband", "systems.all_combinations.streams=[band1]"], "2 to 10 streams"),
        (["recipe=multiband", "systems.sum.streams=[bnd1]"], "Did you mean 'band1'"),
        (["recipe=multiband", "systems.sum.experts=fullband"], "needs one of: experts"),
        (["recipe=map_selection", "systems.soft_missing_data.gmm=gmm"], "type fbank"),
        (["recipe=hybrid", "systems.hybrid.network.dropout=2"], "network: dropout must"),
        (["recipe=hybrid", "systems.hybrid.part_dropout=0.2"], "needs `parts` of 2 or more"),
    ],
)
def test_settings_that_cannot_work_are_refused(run_recipe, overrides, message):
    with pytest.raises(InputError, match=message):
        run_recipe(*overrides)
