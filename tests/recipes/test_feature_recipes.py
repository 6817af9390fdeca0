import itertools
import json

import pytest

from asr_fusion.transcripts import read_transcripts

TINY = (
    *("corpus.max_utterances=12", "noise.snrs=[10]", "noise.unseen=[]"),
    *("vars.components=1", "vars.aligner_epochs=4", "vars.epochs=1", "vars.aligned_epochs=1"),
)


def results_of(folder):
    return json.loads((folder / "results.json").read_text())


def test_complementarity_relates_the_measures_to_rover(run_recipe):
    quick = ("evaluate=[dev]", "analyses.complementarity.subsets=5")
    results = results_of(run_recipe("recipe=complementarity", *TINY, *quick))
    analysis = results["analyses"]["complementarity"]
    assert len(analysis["systems"]) == 11
    assert set(analysis["correlations"]) == {"3", "8"}
    assert results["systems"]["rover"]["fuses"] == analysis["systems"]


def test_feature_fusion_joins_the_pair_with_least_shared_errors(run_recipe, check_run):
    pool = ["bsl", "lpcc", "da1", "da4"]
    few_steps = [f"streams.{name}.iterations=2" for name in ("hlda", "shlda", "shlda_second")]
    folder = run_recipe(
        "recipe=feature_fusion",
        *TINY,
        *few_steps,
        *("systems.soft_shlda.epochs=1", "vars.dim=12", "streams.lda_pool.dim=12"),
        *("systems.plp=null", "systems.jrasta_plp=null", f"vars.pool=[{','.join(pool)}]"),
        *("analyses.overlap.type=complementarity", "analyses.overlap.of=${vars.pool}"),
    )
    results = check_run(folder)
    systems, lbwer = results["systems"], results["analyses"]["overlap"]["lbwer"]

    def albwer(pair):
        return sum(lbwer[pool.index(a)][pool.index(b)] for a in pair for b in pair)

    best, second, *_ = sorted(map(albwer, itertools.combinations(pool, 2)))
    for name in ("pca", "lda", "hlda", "shlda", "chlda"):
        assert albwer(systems[name]["fuses"]) == pytest.approx(best)
        assert systems[name]["level"] == "features"
    assert albwer(systems["shlda_second"]["fuses"]) == pytest.approx(second)
    assert systems["product"]["level"] == "scores"
    assert systems["bsl"]["fuses"] == []


def test_multistream_systems_work_from_their_stored_models(run_recipe, check_run):
    systems = check_run(run_recipe("recipe=multistream", *TINY, "vars.joint_epochs=1"))["systems"]
    assert systems["triple_tuned"]["fuses"] == ["da1", "da4", "lpcc"]
    assert systems["pair"]["parameters"] == 2 * systems["da4"]["parameters"]


def test_missing_bands_runs_all_eleven(run_recipe):
    quick = ("evaluate=[dev]", "analyses.complementarity.subsets=2")
    systems = results_of(run_recipe("recipe=missing_bands", *TINY, *quick))["systems"]
    assert len(systems["rover"]["fuses"]) == 11
    assert systems["m1_3"]["fuses"] == []
    assert systems["m1_3"]["parameters"] == systems["bsl"]["parameters"]


def test_eset_recognises_exactly_one_word_in_each_excerpt(run_recipe, caplog):
    quick = ("vars.epochs=2", "systems.aligner.epochs=5", "systems.aligner.components=1")
    folder = run_recipe("recipe=eset", *quick, "vars.dim=null")
    assert "words are cut out" in caplog.text
    references = read_transcripts(folder / "references" / "test.txt")
    assert len(references) > 24
    assert {len(reference.words) for reference in references.values()} == {1}
    for system in results_of(folder)["systems"].values():
        assert system["test"]["insertions"] == system["test"]["deletions"] == 0
