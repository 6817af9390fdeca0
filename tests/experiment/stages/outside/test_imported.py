"""A run's features and scores go out through `asr-fusion export`, and come back in."""

import json
import shutil

import kaldiio
import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from asr_fusion.base.errors import InputError
from asr_fusion.cli import main
from asr_fusion.corpus import load_corpus
from asr_fusion.corpus.archives import read_matrices, write_matrices

MFCC = {"type": "mfcc", "deltas": 1, "normalize": "utterance"}
FIXED = {"decoder": {"lm_weight": 5, "insertion_penalty": 0}}
GMM = {"model": "gmm", "components": 1, "epochs": 4, **FIXED}


@pytest.fixture(scope="module")
def run(run_recipe, tmp_path_factory):
    """Runs a GMM called `own` on MFCC, beside the given streams and systems."""

    def run(streams=(), systems=(), overrides=()):
        recipe = tmp_path_factory.mktemp("recipe") / "toolkits.yaml"
        own = {"own": GMM | {"stream": "mfcc"}}
        sections = {"streams": {"mfcc": MFCC, **dict(streams)}, "systems": own | dict(systems)}
        recipe.write_text(yaml.safe_dump(sections))
        return run_recipe(f"recipe={recipe}", *overrides)

    return run


@pytest.fixture(scope="module")
def original(run):
    return run()


def export(*arguments):
    return CliRunner().invoke(main, ["export", *map(str, arguments)])


@pytest.fixture(scope="module")
def exported(original, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    for name, options in {
        "features": ("--stream", "mfcc", "--format", "htk"),
        "scores": ("--system", "own"),
        "targets": ("--alignments", "own", "--split", "train"),
    }.items():
        assert export(original, "-o", folder / name, *options).exit_code == 0
    return folder


def words(folder, system):
    lines = (folder / "hypotheses" / system / "test.ctm").read_text().splitlines()
    assert lines
    return [line.split()[:5] for line in lines]


def test_exported_features_and_scores_give_the_same_system_again(run, exported, check_run):
    folder = run(
        {"theirs": {"type": "imported", "path": str(exported / "features")}},
        {
            "on_features": GMM | {"stream": "theirs"},
            "on_scores": {
                "model": "imported",
                "path": str(exported / "scores"),
                "hmms_from": "own",
                **FIXED,
            },
        },
    )
    assert words(folder, "on_features") == words(folder, "on_scores") == words(folder, "own")
    check_run(folder)


def test_posteriors_are_divided_by_the_priors_of_the_exported_alignments(run, exported, tmp_path):
    pdfs = (exported / "targets/train/pdfs.txt").read_text().splitlines()
    alignments = dict(kaldiio.load_ark(str(exported / "targets/train/ali.txt")))
    prior = 1 + np.bincount(np.concatenate(list(alignments.values())), minlength=len(pdfs))
    scores = read_matrices(exported / "scores")
    assert all(scores[id].shape == (len(path), len(pdfs)) for id, path in alignments.items())
    joint = {id: matrix + np.log(prior) for id, matrix in scores.items()}
    logs = {id: m - np.logaddexp.reduce(m, axis=1, keepdims=True) for id, m in joint.items()}
    write_matrices(tmp_path / "log_posteriors", logs.items())
    write_matrices(tmp_path / "posteriors", ((id, np.exp(m)) for id, m in logs.items()))
    systems = {
        kind: {
            "model": "imported",
            "path": str(tmp_path / kind),
            "hmms_from": "own",
            "values": kind,
            **FIXED,
        }
        for kind in ("log_posteriors", "posteriors")
    }
    folder = run(systems=systems)
    assert words(folder, "log_posteriors") == words(folder, "posteriors") == words(folder, "own")


def test_features_without_the_edge_frames_are_put_on_our_clock(run, exported, tmp_path):
    features = read_matrices(exported / "features")
    write_matrices(tmp_path / "snipped", ((id, matrix[1:-1]) for id, matrix in features.items()))
    streams = {"theirs": {"type": "imported", "path": str(tmp_path / "snipped/feats.scp")}}
    folder = run(streams, {"theirs": GMM | {"stream": "theirs"}})
    export(folder, "--stream", "theirs", "--split", "test", "-o", tmp_path / "again")
    again = read_matrices(tmp_path / "again")
    assert len(again) == 24
    for id, matrix in again.items():
        assert np.array_equal(matrix, np.pad(features[id][1:-1], ((1, 1), (0, 0)), "edge"))


@pytest.mark.parametrize(
    ("change", "overrides", "message"),
    [
        (lambda id, matrix: (id.upper(), matrix), (), "lacks 24 utterance.*its ids are like"),
        (lambda id, matrix: (id, matrix[::3]), (), "a frame every 10 ms"),
        (lambda id, matrix: (id, matrix * np.nan), (), "holds NaN"),
        (lambda id, matrix: (id, matrix[:, : len(id)]), (), "same number of columns"),
        (lambda id, matrix: (id, matrix), ("noise=multi",), "noise=none"),
    ],
)
def test_matrices_that_do_not_fit_are_explained(
    run, exported, tmp_path, change, overrides, message
):
    write_matrices(
        tmp_path, (change(*item) for item in read_matrices(exported / "features").items())
    )
    streams = {"theirs": {"type": "imported", "path": str(tmp_path)}}
    with pytest.raises(InputError, match=message):
        run(streams, {"own": GMM | {"stream": "theirs"}}, overrides)


def test_scores_need_one_column_per_pdf(run, exported):
    system = {"model": "imported", "path": str(exported / "features"), "hmms_from": "own"}
    with pytest.raises(InputError, match="has 26 columns, but system own has 113 pdfs"):
        run(systems={"theirs": system})


def test_audio_files_are_exported_under_their_stems(original, exported, tmp_path):
    utterance = load_corpus("demo", max_utterances=24).test[0]
    shutil.copy(utterance.audio.path, tmp_path / "new.wav")
    arguments = (original, tmp_path / "new.wav", "--stream", "mfcc", "-o", tmp_path / "out")
    assert export(*arguments).exit_code == 0
    expected = read_matrices(exported / "features")[utterance.id]
    assert np.allclose(
        kaldiio.load_scp(str(tmp_path / "out/feats.scp"))["new"], expected, atol=1e-4
    )
    assert "feats.ark exists" in export(*arguments).stderr
    assert "Did you mean 'mfcc'" in export(original, "--stream", "mfc", "-o", tmp_path).stderr


def test_a_run_folder_cannot_allow_commands_by_itself(original, tmp_path):
    shutil.copytree(original, tmp_path / "run")
    (tmp_path / "wav.scp").write_text(f"u touch {tmp_path}/ran |\n")
    (tmp_path / "text").write_text("u one\n")
    corpus = {"name": "kaldi", "root": str(tmp_path), "allow_commands": True}
    (tmp_path / "run/config.yaml").write_text(json.dumps({"corpus": corpus, "noise": {}}))
    result = export(tmp_path / "run", "--stream", "mfcc", "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert "corpus.allow_commands=true" in result.stderr
    assert not (tmp_path / "ran").exists()
