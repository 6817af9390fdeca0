import pytest

from asr_fusion.base.errors import InputError

TINY = (
    *("vars.components=1", "vars.epochs=6", "vars.voters=[mfcc,plp,lpcc]"),
    *("systems.shlda=null", "systems.multistream=null", "streams.joint=null"),
)


def test_every_method_runs_and_the_oracle_bounds_them(run_built_in):
    _, systems, analyses = run_built_in("voting", *TINY, "combinations.cmc.train_folds=2")
    assert not systems["oracle"]["selectable"]
    for name in ("rover", "tuned_rover", "baycom", "cmc", "learned"):
        assert systems[name]["fuses"] == ["mfcc", "plp", "lpcc"]
    for split in ("dev", "test"):
        for name in ("mfcc", "plp", "lpcc", "rover"):
            assert systems["oracle"][split]["errors"] <= systems[name][split]["errors"]
    analysis = analyses["complementarity"]
    assert analysis["lbwer"][0][0] == pytest.approx(systems["mfcc"]["dev"]["wer"], abs=0.01)
    assert len(analysis["subsets"]) == 1


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("combinations.rover.alpha=2", "between 0 and 1"),
        ("combinations.rover.weights={mfc:2}", "Did you mean 'mfcc'"),
        ("combinations.learned.smoothing=mean", "only baycom and cmc"),
        ("combinations.baycom.of=[mfcc,mfcc]", "each once"),
    ],
)
def test_bad_settings_are_refused_before_any_work(run_recipe, override, message):
    with pytest.raises(InputError, match=message):
        run_recipe("recipe=voting", *TINY, override)
