import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.models.network import Network

GMM = ("vars.components=1", "vars.gmm_epochs=4")
NETWORK = (*GMM, "vars.epochs=2", "vars.width=32")
EXPERTS = ("vars.expert_epochs=1", "vars.expert_width=8", "noise.snrs=[12]", "noise.unseen=[]")
FEW = "corpus.max_utterances=10"


def test_hybrid(run_recipe, check_run):
    folder = run_recipe("recipe=hybrid", *NETWORK, "systems.hybrid.training.minibatch=64")
    systems = check_run(folder)["systems"]
    assert not any(system["fuses"] for system in systems.values())
    assert systems["hybrid"]["dev"]["wer"] < 80
    assert systems["phone_targets"]["parameters"] < systems["realigned"]["parameters"]
    assert list(folder.glob("models/systems/hybrid/model/logs/*/metrics.csv"))


def test_multiband(run_recipe, check_run):
    systems = check_run(run_recipe("recipe=multiband", FEW, *NETWORK, *EXPERTS))["systems"]
    assert systems["fullband"]["fuses"] == []
    for name in ("all_combinations", "ac_tuned", "aac", "sum", "product", "stream_dropout"):
        assert systems[name]["fuses"] == ["band1", "band2", "band3", "band4"]
        assert systems[name]["level"] == "scores"


def test_all_combinations(run_recipe, check_run):
    systems = check_run(run_recipe("recipe=all_combinations", FEW, *NETWORK))["systems"]
    assert systems["msg"]["fuses"] == []
    assert systems["concatenated"]["level"] == "features"
    assert systems["stream_dropout"]["parameters"] < systems["all_combinations"]["parameters"] / 3


def test_map_selection(run_recipe, check_run):
    folder = run_recipe("recipe=map_selection", FEW, *GMM, *EXPERTS, "vars.later_epochs=2")
    systems = check_run(folder)["systems"]
    assert systems["gmm_map_static"]["fuses"] == ["statics", "delta1"]
    assert systems["soft_missing_data"]["fuses"] == []


def test_tandem(run_recipe, check_run):
    folder = run_recipe("recipe=tandem", FEW, *NETWORK, "vars.tandem_epochs=2", "noise.snrs=[10]")
    systems = check_run(folder)["systems"]
    assert systems["tandem"]["fuses"] == []
    assert systems["multistream_tandem"]["fuses"] == ["plp_outputs", "msg_outputs"]


def test_narrowband(run_recipe, check_run):
    bands = ("vars.band_epochs=1", "vars.band_width=16", "vars.light_width=8")
    noise = ("vars.white.snrs=[10]", "noise.snrs=[10]", "vars.speeds=[1,1.1]")
    folder = run_recipe("recipe=narrowband", FEW, *NETWORK, *bands, *noise)
    systems = check_run(folder)["systems"]
    merger = Network.load(folder / "models/systems/narrowband/model/network.safetensors")
    assert (merger.stream_dims, merger.stream_dropout) == ([20] * 7, 0.35)
    assert len(systems["narrowband"]["fuses"]) == 7
    assert systems["fullband"]["fuses"] == []
    assert not any("white" in condition for condition in systems["fullband"]["test"]["conditions"])


def test_bottleneck(run_recipe, check_run):
    folder = run_recipe("recipe=bottleneck", FEW, *NETWORK, "vars.later_epochs=2")
    systems = check_run(folder)["systems"]
    assert systems["bn"]["fuses"] == []
    assert systems["plp_bn"]["fuses"] == ["plp", "bn_hlda"]


def test_pretrained(run_recipe, check_run, tiny_wav2vec2):
    models = (f"vars.encoder={tiny_wav2vec2}", "vars.layer=1", f"vars.recognizer={tiny_wav2vec2}")
    systems = check_run(run_recipe("recipe=pretrained", FEW, *NETWORK, *models))["systems"]
    assert systems["rover"]["fuses"] == ["encoder", "hybrid", "recognizer"]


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
