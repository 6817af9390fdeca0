import json
import shutil

import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Utterance
from asr_fusion.experiment import Recognizer, System
from asr_fusion.experiment.runs.stored_run import StoredRun
from asr_fusion.models.network import Network
from asr_fusion.scoring import score
from asr_fusion.transcripts import read_transcripts
from tests.stored.test_run_format_1 import CHIRPS, RUN

RECIPE = """
streams:
  mfcc: {type: mfcc, deltas: 1, normalize: utterance}
  plp: {type: plp, deltas: 1, normalize: speaker}
systems:
  mfcc: {model: gmm, stream: mfcc, units: letters, components: 1, epochs: 4, evaluate: false}
  tree: {model: triphone, stream: mfcc, start_from: mfcc, components: 1, epochs: 1, word_units: 5, evaluate: false}
  experts:
    model: experts
    streams: [mfcc, plp]
    targets_from: tree
    targets: phones
    network: {hidden: [16], context: 1}
    training: {epochs: 2, minibatch: 128, learning_rate: 0.02}
    decoder: &decoder {lm_weight: 3, insertion_penalty: 0, prior_exponent: 0.25}
  first: &one {model: posterior_rule, experts: experts, rule: joint, streams: [mfcc], decoder: *decoder}
  second: {<<: *one, streams: [plp]}
  tuned: {model: posterior_rule, experts: experts, rule: vote, weighting: tuned}
  oracle: {model: oracle_expert, experts: experts, subsets: single}
"""  # noqa: E501


@pytest.fixture(scope="module")
def overrides(small, tmp_path_factory):
    path = tmp_path_factory.mktemp("recipe") / "posteriors.yaml"
    path.write_text(RECIPE)
    return f"recipe={path}", *small[1:]


@pytest.fixture(scope="module")
def run(run_recipe, overrides):
    return run_recipe(*overrides)


def test_the_search_divides_posteriors_by_a_power_of_the_priors(run):
    stored = StoredRun(run)
    system = stored.stage("first", System)
    with stored.dataset([Utterance("chirps", CHIRPS)]) as data:
        scores, _ = system.search_scores(data)(0)
    ensemble = system.experts
    one_pdf_each = [
        ensemble.output_of_pdf.tolist().index(c) for c in range(len(ensemble.log_prior))
    ]
    posteriors = (scores[..., one_pdf_each] + 0.25 * ensemble.log_prior).exp()
    assert torch.allclose(posteriors.sum(-1), torch.tensor(1.0), atol=1e-4)


def test_another_exponent_trains_nothing(run, run_recipe, overrides):
    changes = "systems.experts.decoder.prior_exponent=1", "systems.tuned=null", "evaluate=[dev]"
    work = json.loads((run_recipe(*overrides, *changes) / "run.json").read_text())["seconds"]
    assert "tune the decoder of system experts" in work
    assert not any(step.startswith(("fit", "alignments")) for step in work)


def test_a_released_run_keeps_its_whole_priors():
    stored = StoredRun(RUN).recipe.all(System)
    systems = [s for s in stored if hasattr(s, "prior_exponent") and s.decodes]
    assert {"hybrid", "experts", "posterior_rule", "map"} <= {s.kind for s in systems}
    for system in systems:
        assert system.prior_exponent == 1 and not system.spared_log_prior.any()


def test_phone_targets_join_the_variants_of_a_phone(run):
    experts = StoredRun(run).stage("experts", System)
    units = experts.hmms.topology.units
    assert experts.trained.classes == len({unit.partition("/")[0] for unit in units}) < len(units)


def test_a_network_that_was_stored_with_a_class_for_each_variant_keeps_them(run, tmp_path):
    experts = StoredRun(run).stage("experts", System)
    new, units = experts.trained, experts.hmms.topology.pdf_unit
    old = Network(new.shape, new.stream_dims, int(units.max()) + 1, new.subsets)
    shutil.copytree(run / "models", tmp_path / "models")
    old.save(tmp_path / "models/systems/experts/model/network.safetensors")
    assert StoredRun(tmp_path).stage("experts", System).output_of_pdf.equal(units)


def test_the_oracle_takes_the_better_expert_of_each_utterance(run):
    references = read_transcripts(run / "references/test.txt")
    first, second, oracle = (
        score(references, read_transcripts(run / "hypotheses" / name / "test.ctm")).utterances
        for name in ("first", "second", "oracle")
    )
    assert any(first[id].errors != second[id].errors for id in references)
    for id in references:
        assert oracle[id].errors == min(first[id].errors, second[id].errors)


def test_the_oracle_is_no_recogniser(run):
    results = json.loads((run / "results.json").read_text())
    assert not results["systems"]["oracle"]["selectable"]
    assert "oracle" not in (results["selected"], results["best_fused"])
    with pytest.raises(InputError, match="needs references"):
        Recognizer(run, "oracle")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("systems.experts.decoder.prior_exponent=-1", "prior_exponent"),
        ("systems.mfcc.decoder.prior_exponent=0.5", "prior_exponent"),
        ("systems.experts.fewest_streams=2", "oracle: .* no expert for a single stream"),
    ],
)
def test_settings_that_cannot_work_are_refused(run_recipe, overrides, mistake, message):
    with pytest.raises(InputError, match=message):
        run_recipe(
            *overrides, mistake, *(f"systems.{s}=null" for s in ("first", "second", "tuned"))
        )
