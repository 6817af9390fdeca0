import itertools

import pytest

from asr_fusion.transcripts import read_transcripts

TINY = (
    *("noise.snrs=[20]", "noise.unseen=[]", "systems.aligner.components=1"),
    *("vars.components=1", "vars.aligner_epochs=6", "vars.epochs=1", "vars.aligned_epochs=1"),
    *("systems.tied.components=1", "systems.tied.epochs=1", "systems.tied.word_units=0"),
    "noise.train_copies=1",
    *("vars.leaves=1", "vars.decoder.lm_weight=10", "vars.decoder.insertion_penalty=0"),
)


def test_complementarity_relates_the_measures_to_rover(run_built_in):
    run = run_built_in("complementarity", *TINY, "analyses.complementarity.subsets=5")
    analysis = run.analyses["complementarity"]
    assert len(analysis["systems"]) == 11
    assert set(analysis["correlations"]) == {"3", "8"}
    assert run.systems["rover"]["fuses"] == analysis["systems"]


def test_feature_fusion_joins_the_pair_with_least_shared_errors(run_built_in):
    pool = ["bsl", "lpcc", "da1", "da4"]
    few_steps = [f"streams.{name}.iterations=2" for name in ("hlda", "shlda", "shlda_second")]
    run = run_built_in(
        "feature_fusion",
        *TINY,
        *few_steps,
        "vars.alphas=[0.5]",
        *("systems.soft_shlda.epochs=1", "vars.dim=12", "streams.lda_pool.dim=12"),
        *("systems.plp=null", "systems.jrasta_plp=null", f"vars.pool=[{','.join(pool)}]"),
        *("analyses.overlap.type=complementarity", "analyses.overlap.of=${vars.pool}"),
    )
    systems, lbwer = run.systems, run.analyses["overlap"]["lbwer"]

    def albwer(pair):
        return sum(lbwer[pool.index(a)][pool.index(b)] for a in pair for b in pair)

    best, second, *_ = sorted(map(albwer, itertools.combinations(pool, 2)))
    for name in ("pca", "lda", "hlda", "shlda", "chlda"):
        assert albwer(systems[name]["fuses"]) == pytest.approx(best)
        assert systems[name]["level"] == "features"
    assert albwer(systems["shlda_second"]["fuses"]) == pytest.approx(second)
    assert systems["product"]["level"] == "scores"
    assert systems["bsl"]["fuses"] == []
    assert systems["shlda"]["alpha"] == 0.5


def test_multistream_systems_work_from_their_stored_models(run_built_in):
    systems = run_built_in("multistream", *TINY, "vars.joint_epochs=1").systems
    assert systems["triple_tuned"]["fuses"] == ["da1", "da4", "lpcc"]
    assert systems["pair"]["parameters"] == 2 * systems["da4"]["parameters"]


def test_missing_bands_runs_all_eleven(run_built_in):
    systems = run_built_in("missing_bands", *TINY, "analyses.complementarity.subsets=2").systems
    assert len(systems["rover"]["fuses"]) == 11
    assert systems["m1_3"]["fuses"] == []
    assert systems["m1_3"]["parameters"] == systems["bsl"]["parameters"]


def test_eset_recognises_exactly_one_word_in_each_excerpt(run_built_in, caplog):
    quick = ("vars.epochs=2", "systems.aligner.epochs=5", "systems.aligner.components=1")
    folder, systems, _ = run_built_in("eset", *quick, "vars.dim=null")
    assert "words are cut out" in caplog.text
    references = read_transcripts(folder / "references" / "test.txt")
    assert len(references) > 24
    assert {len(reference.words) for reference in references.values()} == {1}
    for system in systems.values():
        assert system["test"]["insertions"] == system["test"]["deletions"] == 0
