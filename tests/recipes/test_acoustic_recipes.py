from asr_fusion.models.sgmm import Sgmm

QUICK_START = ("systems.monophone.epochs=6", "systems.monophone.components=1")


def test_baseline_fuses_at_each_level(run_built_in):
    systems = run_built_in("baseline", "vars.components=1", "vars.epochs=6").systems
    levels = {name: system["level"] for name, system in systems.items() if system["fuses"]}
    assert levels == {"shlda": "features", "multistream": "scores", "rover": "words"}


def test_triphone(run_built_in):
    small_tree = ("leaves=130", "min_frames=40", "components=1", "epochs=2", "aligned_epochs=1")
    settings = (f"systems.triphone.{setting}" for setting in small_tree)
    assert list(run_built_in("triphone", *QUICK_START, *settings).systems) == ["triphone"]


def test_sgmm(run_built_in):
    sizes = ("components=1", "gaussians=2", "speaker_dim=2", "epochs=3", "width=64")
    knobs = (f"vars.{size}" for size in (*sizes, "gmm_epochs=6", "later_epochs=2"))
    # For time: these differ from the other systems in their streams alone.
    streams = ("plp_hlda", "bn_pca", "bn_hlda", "plp_bn_hlda", "plp_hlda_bn", "plp_hlda_bn_hlda")
    left_out = [f"{family}_{s}" for family in ("gmm", "sgmm", "adapted") for s in streams]
    left_out += ["sgmm_plp_hlda_bn_hlda_delta", "adapted_plp_hlda_bn_hlda_delta"]
    run = run_built_in("sgmm", *QUICK_START, *knobs, *(f"systems.{n}=null" for n in left_out))
    assert list(run.analyses) == ["gmm", "sgmm", "adapted"]
    for name, speaker_dim in (("sgmm_plp", 0), ("adapted_plp", 2)):
        model = Sgmm.load(run.folder / "models" / "systems" / name / "model" / "sgmm.safetensors")
        assert model.speaker_dim == speaker_dim
    assert run.systems["sgmm_plp_bn"]["fuses"] == ["plp", "bn"]


def test_best(run_built_in):
    sizes = ("gmm_epochs=2", "dim=20", "gaussians=2", "sgmm_epochs=3", "width=64")
    knobs = (f"vars.{size}" for size in (*sizes, "speeds=[1.0,1.1]"))
    systems = run_built_in("best", *QUICK_START, *knobs).systems
    assert systems["product"]["fuses"] == ["mfcc_sgmm", "plp_sgmm", "hybrid"]
    assert systems["mfcc_sgmm"]["fuses"] == []


def small_large_vocabulary():
    sizes = ("leaves=150", "components=1", "gmm_epochs=2", "dim=20", "joined_dim=24", "width=64")
    knobs = (f"vars.{size}" for size in (*sizes, "gaussians=2", "sgmm_epochs=3", "substates=1"))
    quick = ("triphone.epochs=4", "triphone.components=1", "unadapted.epochs=2", "sat_bn.epochs=1")
    settings = (f"systems.{setting}" for setting in (*quick, "sgmm_bn.gaussians=2"))
    return *QUICK_START, *knobs, *settings


def test_large_vocabulary(run_built_in):
    systems = run_built_in("large_vocabulary", *small_large_vocabulary()).systems
    assert {"sat", "sgmm", "rover"} < set(systems)
    assert systems["lattice"]["fuses"] == systems["rover"]["fuses"]
    assert systems["sgmm_bn"]["fuses"] == ["adapted", "bn"]


def test_rescoring_by_a_random_model_does_no_harm_on_dev(run_built_in, tiny_language_model):
    model = f"vars.language_model={tiny_language_model()}"
    systems = run_built_in("rescored", *small_large_vocabulary(), model).systems
    assert systems["rescored"]["fuses"] == systems["lattice"]["fuses"]
    assert systems["rescored"]["dev"]["errors"] <= systems["lattice"]["dev"]["errors"]
