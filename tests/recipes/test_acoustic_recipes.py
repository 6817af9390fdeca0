QUICK_START = (
    "corpus.max_utterances=8",
    "systems.monophone.epochs=3",
    "systems.monophone.components=1",
)


def test_triphone(run_recipe, check_run):
    small_tree = ("leaves=130", "min_frames=10", "components=2", "epochs=2", "aligned_epochs=1")
    settings = (f"systems.triphone.{setting}" for setting in small_tree)
    folder = run_recipe("recipe=triphone", *QUICK_START, *settings)
    assert list(check_run(folder)["systems"]) == ["triphone"]


def test_sgmm(run_recipe, check_run):
    sizes = ("components=1", "gaussians=2", "speaker_dim=2", "epochs=2", "width=16")
    knobs = (f"vars.{size}" for size in (*sizes, "network_epochs=1"))
    results = check_run(run_recipe("recipe=sgmm", *QUICK_START, *knobs))
    systems = results["systems"]
    assert list(results["analyses"]) == ["gmm", "sgmm", "adapted"]
    assert systems["adapted_plp"]["parameters"] == systems["sgmm_plp"]["parameters"] + 2 * 39 * 2
    assert systems["sgmm_plp_bn"]["fuses"] == ["plp", "bn"]


def test_best(run_recipe, check_run):
    sizes = ("gmm_epochs=2", "dim=12", "gaussians=2", "sgmm_epochs=2", "width=16")
    knobs = (f"vars.{size}" for size in (*sizes, "network_epochs=1", "speeds=[1.0,1.1]"))
    systems = check_run(run_recipe("recipe=best", *QUICK_START, *knobs))["systems"]
    assert systems["product"]["fuses"] == ["mfcc_sgmm", "plp_sgmm", "hybrid"]
    assert systems["mfcc_sgmm"]["fuses"] == []
