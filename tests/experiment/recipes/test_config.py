import pytest
from click.testing import CliRunner

from asr_fusion.cli import main
from asr_fusion.experiment.recipes.config import CONFIGS, compose_config, recipe_names
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.runs.run import check_config


@pytest.mark.parametrize("name", recipe_names())
def test_every_recipe_builds_and_survives_being_stored(name):
    recipe = Recipe(check_config(compose_config([f"recipe={name}"])).sections)
    stored = recipe.sections(recipe.stages)
    again = Recipe(stored)
    assert again.sections(again.stages) == stored
    assert recipe.evaluated


@pytest.mark.parametrize("group", ["corpus", "noise", "trainer", "launcher", "sweeper"])
def test_every_option_of_a_group_builds(group):
    for path in (CONFIGS / group).glob("*.yaml"):
        assert check_config(compose_config([f"{group}={path.stem}"])).recipe == "baseline"


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("recipe=basline", "Did you mean 'baseline'?"),
        ("corpus=an5", "Choices: an4, demo"),
        ("sed=1", "Did you mean 'seed'?"),
        ("seed=one", "seed: Input should be a valid integer"),
        ("seed=1,2", "add -m"),
        ("baseline", "is not KEY=VALUE"),
        ("vars.epoch=1", "Did you mean 'epochs'?"),
        ("trainer.device=2", "Did you mean 'devices'?"),
        ("trainer.num_nodes=2", "srun or torchrun"),
        ("corpus.snrr=1", "Did you mean 'snr'?"),
        ("noise.root=/no/such/folder", "does not exist"),
        ("streams.mfcc.type=mfc", "Did you mean 'mfcc'?"),
        ("streams.mfcc.cepstra=99", "streams.mfcc: "),
        ("systems.mfc.epochs=1", "the systems are: monophone, mfcc, plp"),
        (
            "systems.mfcc.componets=1",
            "systems.mfcc: unknown key 'componets'. Did you mean 'components'?",
        ),
        ("systems.mfcc.floors.varance=1", "Did you mean 'variance'?"),
        ("systems.mfcc.method=vitrbi", "'baum_welch' or 'viterbi'"),
        ("systems.mfcc.stream=mfc", "systems.mfcc.stream: unknown stream 'mfc'"),
        ("systems.mfcc.start_from=mfcc", "in a circle"),
        ("systems.mfcc.decoder.beam=-1", "systems.mfcc.decoder"),
        ("systems.plp=null", "unknown system 'plp'"),
        ("plugins=[no_such_module]", "cannot import the plugin"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(override, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["run", override])
    assert result.exit_code == 1
    assert expected in result.output
    assert len(result.output.splitlines()) == 1
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("path", ["a b/c", "é=1", "it's", "a,b", "2024", "x[1]", "a\\b\\", "(1)"])
def test_awkward_paths_arrive_as_typed(path):
    config = compose_config(["corpus=an4", f"out={path}", f"corpus.root={path}"])
    assert config["out"] == config["corpus"]["root"] == path


def test_a_users_recipe_extends_a_built_in_one_of_its_name(tmp_path):
    path = tmp_path / "my recipes" / "baseline.yaml"
    path.parent.mkdir()
    path.write_text("defaults: [baseline, _self_]\nsystems: {plp: {epochs: 3}}", "utf-16")
    systems = compose_config([f"recipe={path}"])["systems"]
    assert systems["plp"]["epochs"] == 3
    assert systems["plp"]["stream"] == "plp"


def test_adding_a_key_works_whether_or_not_the_recipe_has_it():
    added = ["+vars.white.deal=false", "+vars.white.keep_clean=false"]
    config = compose_config(["recipe=narrowband", *added])
    augment = config["systems"]["narrowband"]["augment"]
    assert (augment["deal"], augment["keep_clean"]) == (False, False)


def test_only_the_baseline_on_the_demo_has_additions():
    first, real = compose_config([]), compose_config(["corpus=an4"])
    assert list(real["systems"]) == ["monophone", "mfcc", "plp", "lpcc", "shlda", "multistream"]
    assert {name: first["systems"][name] for name in real["systems"]} == real["systems"]
    assert list(first["combinations"]) == [*real["combinations"], "lattice"]
    assert compose_config(["recipe=voting"])["corpus"]["test_scale"] == 1


@pytest.mark.parametrize("removal", ["systems.lpcc=null", "~systems.lpcc"])
def test_a_run_that_removes_a_stage_has_no_additions_that_could_name_it(removal):
    config = compose_config([removal, "systems.multistream=null", "combinations.rover=null"])
    assert [stage.name for stage in Recipe(config).evaluated] == ["mfcc", "plp", "shlda"]
